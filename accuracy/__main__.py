"""Guard the accuracy, record it, or try other values of the tuned constants.

e.g.: python -m accuracy check 'tri1.*'
      python -m accuracy sweep --set estimation.WARP_PRIOR=200 --set estimation.WARP_PRIOR=900
"""

from __future__ import annotations

import argparse
import os
import statistics
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, filterfalse
from pathlib import Path

from . import overrides
from .development_sets import make_development_sets
from .figures import rewrite_figures, wrong_figures
from .materials import NEEDED, SHARED
from .refiner_training import train_refiner
from .running import is_option, measure_cells
from .table import DEVELOPMENT, GUARDED, Cell, Score, faults, matching, read_table, write_table


def check(arguments: argparse.Namespace) -> int:
    """Measure the guarded cells, and fail if one is worse than the table allows."""
    cells = read_table(GUARDED)
    chosen = matching(cells, arguments.cells or ["*"])
    if not arguments.cells:
        chosen = [cell for cell in chosen if not cell.only_on_rewrite]
    scores = _measured(chosen, arguments.jobs)
    for cell in chosen:
        if (before := cell.recorded) and scores[cell.name].errors < before.errors - (
            cell.tolerance or 0
        ):
            print(f"{cell.name} has improved; hold it there with 'make accuracy-table'")
    return _verdict(cells, scores)


def rewrite(arguments: argparse.Namespace) -> int:
    """Measure the guarded cells, and write their results into the table and the docs."""
    cells = read_table(GUARDED)
    scores = _measured(matching(cells, arguments.cells or ["*"]), arguments.jobs)
    for name, score in scores.items():
        cells[name] = replace(cells[name], errors=score.errors, words=score.words)
    write_table(GUARDED, cells.values())
    rewrite_figures(cells)
    return _verdict(cells, scores)


def sweep(arguments: argparse.Namespace) -> int:
    """Measure the development cells as they are, and with each --set of constants."""
    cells = matching(read_table(DEVELOPMENT), arguments.cells or ["*"])
    columns = [(), *(tuple(text.split(";")) for text in arguments.set)]
    for override in filterfalse(is_option, chain(*columns)):
        overrides.parse(override)  # so that a misspelt name fails before the slow work
    trials = [(cell, column) for column in columns for cell in cells]
    scores = dict(measure_cells(trials, arguments.jobs))
    rows = {cell.name: [scores[cell, column].figure for column in columns] for cell in cells}
    rows["mean"] = list(map(statistics.mean, zip(*rows.values(), strict=True)))
    for number, column in enumerate(columns[1:], 1):
        print(f"{number}: {'; '.join(column)}")
    print(f"{'':36}{'as is':>8}" + "".join(f"{number:8}" for number in range(1, len(columns))))
    for name, (usual, *others) in rows.items():
        print(f"{name:36}{usual:8.2f}" + "".join(f"{other - usual:+8.2f}" for other in others))
    return 0


def development_sets(arguments: argparse.Namespace) -> int:
    """Make the data and the models that the development cells read."""
    make_development_sets(arguments.librispeech)
    return 0


def refiner(arguments: argparse.Namespace) -> int:
    """Train the network that refines boundaries, and write its weights into the package."""
    train_refiner(arguments.hold_out, arguments.jobs)
    return 0


def _measured(cells: Sequence[Cell], jobs: int) -> dict[str, Score]:
    """Measure the cells, and print each one's figure and its change from the table."""
    scores = {}
    for (cell, _), score in measure_cells([(cell, ()) for cell in cells], jobs):
        change = "new" if cell.errors is None else f"{score.errors - cell.errors:+g}"
        print(f"{cell.name:44}{score.figure:7.2f}{change:>8}", flush=True)
        scores[cell.name] = score
    return scores


def _verdict(cells: Mapping[str, Cell], measured: Mapping[str, Score]) -> int:
    """Print all faults of the measured cells and of the docs, and return the exit status.

    A baseline that was not measured now counts with its recorded score.
    """
    scores = {name: score for name, cell in cells.items() if (score := cell.recorded)} | {
        **measured
    }
    failed = {name: messages for name in measured if (messages := faults(cells[name], scores))}
    if stale := list(wrong_figures(cells)):
        failed["docs"] = stale
    for name, messages in failed.items():
        print("".join(f"FAILED {name}: {fault}\n" for fault in messages), end="")
    print(f"accuracy: {len(measured.keys() - failed.keys())} passed, {len(failed)} failed")
    return int(bool(failed))


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m accuracy", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    subparsers, commands = parser.add_subparsers(required=True), {}
    for action in (check, rewrite, sweep, development_sets, refiner):
        commands[action] = subparsers.add_parser(
            action.__name__.replace("_", "-"), help=action.__doc__, description=action.__doc__
        )
        commands[action].set_defaults(action=action)
    for action in (check, rewrite, sweep):
        commands[action].add_argument("cells", nargs="*", help="names or patterns; by default all")
    for action in (check, rewrite, sweep, refiner):
        commands[action].add_argument("--jobs", type=int, default=min(8, os.cpu_count() or 1))
    commands[sweep].add_argument(
        "--set",
        action="append",
        default=[],
        help="stage.NAME=value, or '--option value'; join several with ';'",
    )
    commands[development_sets].add_argument(
        "--librispeech", type=Path, help="LibriSpeech's dev-clean, for the large system's sets"
    )
    commands[refiner].add_argument(
        "--hold-out", nargs="+", default=[], help="measure on these speakers, and save nothing"
    )
    arguments = parser.parse_args()
    if missing := [name for name in NEEDED if not (SHARED / name).is_dir()]:
        print(
            f"Nothing was measured. This needs the reference set-up in {SHARED}, which lacks "
            f"{', '.join(missing)}. docs/accuracy.md says what those hold."
        )
        return 0 if arguments.action is check and not SHARED.exists() else 1
    return int(arguments.action(arguments))


if __name__ == "__main__":
    sys.exit(main())
