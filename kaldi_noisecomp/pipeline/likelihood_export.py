"""Per-pdf log-likelihoods as a table, for Kaldi's `latgen-faster-mapped`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks
from ..io.matrices import encode_matrix_in_parts
from ..io.tables import TableWriter
from .adaptation import Adaptation, Plans
from .compensator import NO_TRANSFORMS, Transforms
from .parallel import ordered_map
from .progress import progress

_VALUES_AT_ONCE = 1 << 21  # so that a long recording needs no more memory than a short one
_INTERLEAVED = 2  # speakers kept at hand, as the two sides of a conversation take turns


class _Task(NamedTuple):
    speaker: int
    part: int
    key: str
    span: slice


def export_likelihoods(
    adaptation: Adaptation, plans: Plans, table: TableWriter, transforms: Mapping[str, Transforms]
) -> None:
    """In the order of the keys, which Kaldi's readers of the lattices rely on."""
    compensator = adaptation.compensator
    adaptation.prepare_for({own.fmllr is not None for own in transforms.values()} or {False})
    pdfs = compensator.system().model.num_pdfs
    hear = lru_cache(_INTERLEAVED)(lambda speaker: adaptation.hear(plans[speaker]))
    statics = lru_cache(1)(lambda speaker, key: hear(speaker).normalised(key))
    scorer = lru_cache(_INTERLEAVED)(
        lambda environment, name: compensator.scorer(
            environment, transforms.get(name, NO_TRANSFORMS)
        )
    )
    places = {
        key: (speaker, index, length)
        for speaker, plan in enumerate(plans)
        for index, part in enumerate(plan)
        for key, length in part.lengths.items()
    }

    def utterances() -> Iterator[tuple[int, list[_Task], str]]:
        for key in adaptation.corpus.data.utterances:
            speaker, index, length = places[key]
            spans = blocks(length, max(1, _VALUES_AT_ONCE // pdfs))
            yield length, [_Task(speaker, index, key, span) for span in spans], key

    def score(task: _Task) -> Array:
        part = hear(task.speaker).plan[task.part]
        chunks = scorer(part.environment, part.speaker).chunks(
            statics(task.speaker, task.key), task.span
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
