"""This module does the work of `estimate`, which writes a data directory's environments."""

from __future__ import annotations

import logging
from collections.abc import Iterator

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import (
    JobConfig,
)
from kaldi_noisecomp.compensation.environment.storage import StoredEntry, dump_environments
from kaldi_noisecomp.compensation.job.corpus_environments import CorpusEnvironments, table_entries

from .opening import open_job, outputs_for
from .request import Request

log = logging.getLogger(__name__)


def estimate(request: Request, out: str, with_states: bool) -> None:
    """Estimate the environments and write them to `out`, with noise states if asked."""
    config = request.config
    if with_states and not (config.has_noise_states and config.estimation.refine_iters):
        raise NoiseCompError("--states needs --per speaker, --track-noise and some --refine-iters.")
    with outputs_for(request) as outputs:
        outputs.check_stream(out)
        job = open_job(request, outputs)
        frame_shift_ms = job.model_dir.front_end.config.frame_shift_ms
        with job.all_environments() as everyone, outputs.stream(out) as stream:
            dump_environments(lambda: _entries(everyone, config), stream, frame_shift_ms)
    log.info("done: estimated for %s", everyone.tally)


def _entries(everyone: CorpusEnvironments, config: JobConfig) -> Iterator[StoredEntry]:
    for environments in [everyone[0]] if config.adaptation.per == "global" else everyone:
        speaker, runs, overall, follows_tail, room = environments
        is_rejected = room is not None and room.is_rejected
        if overall:
            yield StoredEntry(speaker, overall, runs, room if follows_tail else None, is_rejected)
        elif config.has_noise_states:
            steady = environments.main(next(iter(runs)))
            yield StoredEntry(speaker, steady, is_room_rejected=is_rejected)
        else:
            entries = table_entries(environments, config.adaptation)
            yield from (StoredEntry(key, environment) for key, environment, _ in entries)
