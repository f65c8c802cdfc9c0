"""This module measures many cells in parallel."""

from __future__ import annotations

import multiprocessing
import os
import shlex
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from .figures import ROOT
from .materials import sets_of
from .measures import Run, measure
from .table import Cell, Score

Trial = tuple[Cell, tuple[str, ...]]
"""A cell, and the changes to measure it with: overrides of constants, and further options."""


def is_option(change: str) -> bool:
    return change.startswith("--")


def measure_cells(trials: Sequence[Trial], jobs: int) -> Iterator[tuple[Trial, Score]]:
    """Measure the trials, and yield each with its score as soon as that is known."""
    waiting = {trial: _runs_of(*trial) for trial in trials}
    runs = dict.fromkeys(run for needed in waiting.values() for run in needed)
    scores: dict[Run, Score] = {}
    with tempfile.TemporaryDirectory(prefix="accuracy-") as name:
        scratch, context = Path(name), multiprocessing.get_context("fork")
        pool = ProcessPoolExecutor(jobs, context, _put_on_path, (_write_command(scratch),))
        try:
            # The large system first, so that no long run is left to end alone.
            in_order = sorted(runs, key=lambda run: not run.model.startswith("libri"))
            futures = {pool.submit(measure, run, scratch): run for run in in_order}
            for future in as_completed(futures):
                if error := future.exception():
                    raise SystemExit(f"{' '.join(futures[future][:3])}: {error}") from error
                scores[futures[future]] = future.result()
                for trial in [
                    t for t, needed in waiting.items() if all(r in scores for r in needed)
                ]:
                    yield trial, _combined([scores[run] for run in waiting.pop(trial)])
        finally:
            pool.shutdown(cancel_futures=True)


def _runs_of(cell: Cell, changes: tuple[str, ...]) -> list[Run]:
    """List the runs that a cell needs under these changes, one for each of its sets."""
    command = " ".join([cell.command, *filter(is_option, changes)])
    overrides = tuple(change for change in changes if not is_option(change))
    return [Run(cell.model, name, command, overrides) for name in sets_of(cell.data)]


def _combined(scores: Sequence[Score]) -> Score:
    """Combine the scores of several sets: sum word errors, and average alignment errors."""
    errors = sum(score.errors for score in scores)
    if words := sum(score.words or 0 for score in scores):
        return Score(errors, words)
    return Score(round(errors / len(scores), 2))


def _write_command(scratch: Path) -> Path:
    """Write a `kaldi-noisecomp` that runs this checkout with overrides, for measuring scripts."""
    command = scratch / "bin/kaldi-noisecomp"
    command.parent.mkdir()
    python, root = shlex.quote(sys.executable), shlex.quote(str(ROOT))
    command.write_text(f'#!/bin/sh\nPYTHONPATH={root} exec {python} -m accuracy.overrides "$@"\n')
    command.chmod(0o755)
    return command


def _put_on_path(command: Path) -> None:
    os.environ["PATH"] = f"{command.parent}{os.pathsep}{os.environ['PATH']}"
