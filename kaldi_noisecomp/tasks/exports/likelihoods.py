"""This module writes per-pdf log-likelihoods as a table, for Kaldi's `latgen-faster-mapped`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, blocks
from kaldi_noisecomp.base.parallel import ordered_map
from kaldi_noisecomp.base.progress import progress
from kaldi_noisecomp.compensation.job.corpus_environments import CorpusEnvironments
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.compensation.job.passes import Transforms
from kaldi_noisecomp.decoding.scoring.decodable import Decodable
from kaldi_noisecomp.io.kaldi.matrices import encode_matrix_in_parts
from kaldi_noisecomp.io.kaldi.tables import TableWriter

_VALUES_AT_ONCE = 1 << 21  # so that a long recording needs no more memory than a short one
_INTERLEAVED = 2  # speakers kept at hand, as the two sides of a conversation take turns


class _Task(NamedTuple):
    """A task is a span of one utterance for a worker to score. `speaker` indexes the corpus."""

    speaker: int
    key: str
    span: slice


def export_likelihoods(
    job: Job,
    everyone: CorpusEnvironments,
    table: TableWriter,
    transforms: Mapping[str, Transforms],
    aligning_boost: float | None = None,
) -> None:
    """Score every utterance through its speaker's `transforms`, and write it to `table`.

    Utterances are written in the order of their keys, which Kaldi's readers of the lattices rely
    on. With an `aligning_boost`, the factor on pauses, the scores are for aligning.
    """
    have_fmllr = {own.fmllr is not None for own in transforms.values()} or {False}
    job.prepare_for(job.passes.after_fmllr() if has else job.passes.first for has in have_fmllr)
    pdfs = job.model_dir.final.model.num_pdfs
    places = {
        key: (number, length)
        for number, environments in enumerate(everyone)
        for key, length in environments.lengths.items()
    }

    @lru_cache(_INTERLEAVED)
    def decodable(number: int) -> Decodable:
        speaker = job.with_environments(everyone[number])
        last_pass = speaker.pass_through(*transforms.get(speaker.name, Transforms()))
        return Decodable(speaker, last_pass, against_grammar=aligning_boost is None)

    def utterances() -> Iterator[tuple[int, list[_Task], str]]:
        for key in job.corpus.data.utterances:
            number, length = places[key]
            spans = blocks(length, max(1, _VALUES_AT_ONCE // pdfs))
            yield length, [_Task(number, key, span) for span in spans], key

    def score(task: _Task) -> Array:
        scores = np.concatenate(list(decodable(task.speaker).chunks(task.key, task.span)))
        if aligning_boost:
            scores[:, job.model_dir.final.is_pause] += np.log(aligning_boost)
        return scores

    all_tasks = (task for _, tasks, _ in utterances() for task in tasks)
    results = ordered_map(score, all_tasks, job.jobs)
    try:
        for length, tasks, key in progress(
            utterances(), everyone.tally.utterances, "scoring", "utterance"
        ):
            parts = islice(results, len(tasks))
            table.write(key, encode_matrix_in_parts((length, pdfs), parts, table.binary))
        next(results, None)  # exhaust the generator, as closing it early kills the workers
    finally:
        results.close()
