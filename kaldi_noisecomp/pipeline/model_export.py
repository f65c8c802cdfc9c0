"""Adapted models, written as files or as a table."""

from __future__ import annotations

import logging
import mmap
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ..io.model_writer import ModelEncoder, Pieces, UnsoundModelError
from ..io.outputs import Outputs, file_name_for
from ..io.tables import is_binary, is_specifier, write_table
from .adaptation import Adaptation, Plans
from .parallel import ordered_map, tasks_in_flight
from .progress import progress

log = logging.getLogger(__name__)


class _Task(NamedTuple):
    number: int
    speaker: int
    part: int
    keys: list[str]
    """Consecutive keys with one environment share one adaptation."""
    utterances: int


def export_models(
    adaptation: Adaptation, plans: Plans, out: str, outputs: Outputs, binary: bool, for_fmllr: bool
) -> int:
    """Write to a directory or a wspecifier, and return the number of models."""
    is_table = is_specifier(out)
    binary = is_binary(out) if is_table else binary
    models = _encoded_models(adaptation, plans, binary, is_table, for_fmllr)
    count = 0
    if is_table:
        with write_table(out, outputs) as table:
            for count, (key, pieces) in enumerate(models, 1):  # noqa: B007
                table.write(key, pieces)
        return count
    for count, (key, pieces) in enumerate(models, 1):  # noqa: B007
        name = "final" if adaptation.recipe.adaptation.per == "global" else file_name_for(key)
        with outputs.file(Path(out, f"{name}.mdl")) as stream:
            stream.writelines(pieces)
    return count


def _tasks(plans: Plans, is_global: bool) -> list[_Task]:
    tasks: list[_Task] = []
    for speaker, plan in enumerate(plans):
        for index, part in enumerate(plan):
            if index and part.environment is plan[index - 1].environment:
                tasks[-1].keys.append(part.key)
            else:
                tasks.append(_Task(len(tasks), speaker, index, [part.key], len(part.lengths)))
        if is_global:
            return [tasks[0]._replace(utterances=plans.tally.utterances)]
    return tasks


def _encoded_models(
    adaptation: Adaptation, plans: Plans, binary: bool, is_table: bool, for_fmllr: bool
) -> Iterator[tuple[str, Pieces]]:
    compensator = adaptation.compensator
    unadapted = compensator.system(for_fmllr).model
    encoder = ModelEncoder(unadapted, binary, is_table)
    tasks = _tasks(plans, adaptation.recipe.adaptation.per == "global")
    jobs = min(adaptation.jobs, len(tasks))
    compensator.method(for_fmllr).expect(len(tasks))
    plan_of = lru_cache(maxsize=1)(plans.__getitem__)
    # A model is too large to send through a pipe quickly; workers leave it in shared memory.
    size = sum(map(len, encoder.encode(unadapted))) if binary and jobs > 1 else 0
    slots = [mmap.mmap(-1, size) for _ in range(tasks_in_flight(jobs) if size else 0)]

    def encode(task: _Task) -> tuple[Pieces | int, bool]:
        plan, is_sound = plan_of(task.speaker), True
        try:
            pieces = compensator.encode(plan[task.part].environment, for_fmllr, encoder)
            if task.part == 0:
                adaptation.check_fit(adaptation.hear(plan), for_fmllr)
        except UnsoundModelError:
            log.warning("the model for '%s' is not finite; writing the unadapted one", task.keys[0])
            pieces, is_sound = encoder.encode(unadapted), False
        if not slots:
            return pieces, is_sound
        slot = slots[task.number % len(slots)]
        slot.seek(0)
        return sum(map(slot.write, pieces)), is_sound

    results = progress(ordered_map(encode, tasks, jobs), len(tasks), "adapting", "model")
    for task, (result, is_sound) in zip(tasks, results, strict=True):
        plans.tally.fallbacks += 0 if is_sound else task.utterances * len(task.keys)
        if isinstance(result, int):
            result = [memoryview(slots[task.number % len(slots)])[:result]]
        for key in task.keys:
            yield key, result
