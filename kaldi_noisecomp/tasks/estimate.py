"""This module does the work of `estimate`, which writes a data directory's environments."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace

from ..config import (
    AdaptationOptions,
    JobConfig,
    TrackingOptions,
    method_option_names,
)
from ..environment.storage import StoredEntry, dump_environments
from ..errors import NoiseCompError
from ..estimation.corpus_environments import table_entries
from .opening import Values, open_job, outputs_for

log = logging.getLogger(__name__)


def estimate(values: Values, with_states: bool) -> None:
    """Estimate the environments and write them to `values["out"]`, with noise states if asked."""
    # A method only chooses the kind of estimate. Its options are checked and then ignored, so
    # that one set can serve this command and the next.
    kind = JobConfig.from_mapping(values).estimate_kind
    ignored = {"method", "dev-data", *method_option_names()}
    used_values = {name: values[name] for name in values.keys() - ignored}
    config = JobConfig.from_mapping(
        used_values, TrackingOptions if with_states else AdaptationOptions
    )
    job = open_job(values, replace(config, estimate_kind=kind))
    options = job.config.adaptation
    if with_states and not (job.config.has_noise_states and job.config.estimation.refine_iters):
        raise NoiseCompError("--states needs --per speaker, --track-noise and some --refine-iters.")

    def entries() -> Iterator[StoredEntry]:
        for environments in [everyone[0]] if options.per == "global" else everyone:
            if environments.overall:
                speaker, runs, overall, follows_tail, room = environments
                yield StoredEntry(speaker, overall, runs, room if follows_tail else None)
            elif with_states:
                yield StoredEntry(
                    environments.speaker, environments.main(next(iter(environments.runs)))
                )
            else:
                yield from (
                    StoredEntry(*entry[:2]) for entry in table_entries(environments, options)
                )

    with (
        outputs_for(job, values) as outputs,
        job.all_environments() as everyone,
        outputs.stream(values["out"]) as stream,
    ):
        dump_environments(entries, stream, job.model_dir.front_end.config.frame_shift_ms)
    log.info("done: estimated for %s", everyone.tally)
