"""Per-pdf log-likelihoods as a table, for Kaldi's `latgen-faster-mapped`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks
from ..io.matrices import encode_matrix_in_parts
from ..io.tables import TableWriter
from .adaptation import Adaptation, Plans
from .parallel import ordered_map
from .progress import progress

_VALUES_AT_ONCE = 1 << 21  # so that a long recording needs no more memory than a short one


class _Task(NamedTuple):
    speaker: int
    part: int
    key: str
    span: slice


def export_likelihoods(
    adaptation: Adaptation,
    plans: Plans,
    table: TableWriter,
    transforms: dict[str, Array] | None = None,
) -> None:
    """With fMLLR `transforms` by speaker, the model is the one for fMLLR features."""
    compensator, for_fmllr = adaptation.compensator, transforms is not None
    compensator.method(for_fmllr).expect(adaptation.least_models)
    pdfs = compensator.system(for_fmllr).model.num_pdfs
    hear = lru_cache(maxsize=1)(lambda speaker: adaptation.hear(plans[speaker]))
    statics = lru_cache(maxsize=1)(lambda speaker, key: hear(speaker).normalised(key))
    scorer = lru_cache(maxsize=1)(lambda environment: compensator.scorer(environment, for_fmllr))

    def utterances() -> Iterator[tuple[int, list[_Task], str]]:
        for speaker, plan in enumerate(plans):
            for index, part in enumerate(plan):
                for key, length in part.lengths.items():
                    spans = blocks(length, max(1, _VALUES_AT_ONCE // pdfs))
                    yield length, [_Task(speaker, index, key, span) for span in spans], key

    def score(task: _Task) -> Array:
        part = hear(task.speaker).plan[task.part]
        transform = None if transforms is None else transforms[part.speaker]
        chunks = scorer(part.environment).chunks(
            statics(task.speaker, task.key), transform, task.span
        )
        return np.concatenate(list(chunks))

    all_tasks = (task for _, tasks, _ in utterances() for task in tasks)
    results = ordered_map(score, all_tasks, adaptation.jobs)
    try:
        for length, tasks, key in progress(
            utterances(), plans.tally.utterances, "scoring", "utterance"
        ):
            parts = islice(results, len(tasks))
            table.write(key, encode_matrix_in_parts((length, pdfs), parts, table.binary))
        next(results, None)  # lets the workers end in peace
    finally:
        results.close()
