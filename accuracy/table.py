"""This module reads and checks tables of cells, each a measurement with its expected result."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

GUARDED = Path(__file__).with_name("cells.tsv")
DEVELOPMENT = Path(__file__).with_name("development.tsv")

_NUMBERS = ("errors", "words", "tolerance", "at_most")
_DEVIATIONS_BY_CHANCE = 1.5


class Score(NamedTuple):
    """A score counts word errors among `words`, or without `words` gives an alignment's error.

    An alignment's error is in the unit of its measure.
    """

    errors: float
    words: float | None = None

    @property
    def figure(self) -> float:
        """Return the number that the docs give, which for word errors is a percentage."""
        return 100 * self.errors / self.words if self.words else self.errors


@dataclass(frozen=True)
class Cell:
    """A cell is one measurement, and one row of a table. docs/accuracy.md explains the columns."""

    name: str
    model: str
    data: str
    command: str
    errors: float | None = None
    words: float | None = None
    tolerance: float | None = None
    at_most: float | None = None
    no_worse_than: str = ""
    only_on_rewrite: str = ""

    @property
    def recorded(self) -> Score | None:
        return None if self.errors is None else Score(self.errors, self.words)


def read_table(path: Path) -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    with open(path, newline="") as stream:
        for row in csv.DictReader(stream, delimiter="\t"):
            given: dict[str, Any] = {name: text for name, text in row.items() if text}
            given |= {name: float(given[name]) for name in _NUMBERS if name in given}
            cell = Cell(**given)
            if cells.setdefault(cell.name, cell) is not cell:
                raise SystemExit(f"{path} has two cells named {cell.name}.")
    for cell in cells.values():
        for other in cell.no_worse_than.split():
            if other not in cells:
                raise SystemExit(f"{path}: {cell.name} is compared with {other}, which is no cell.")
    return cells


def write_table(path: Path, cells: Iterable[Cell]) -> None:
    lines = ["\t".join(column.name for column in fields(Cell))]
    for cell in cells:
        texts = (f"{v:g}" if isinstance(v, float | int) else v or "" for v in asdict(cell).values())
        lines.append("\t".join(texts).rstrip("\t"))
    path.write_text("\n".join(lines) + "\n")


def matching(cells: Mapping[str, Cell], patterns: Iterable[str]) -> list[Cell]:
    """Return the cells whose names match any of these shell patterns."""
    chosen: set[str] = set()
    for pattern in patterns:
        names = [name for name in cells if fnmatchcase(name, pattern)]
        if not names:
            raise SystemExit(f"No cell's name matches '{pattern}'.")
        chosen.update(names)
    return [cell for cell in cells.values() if cell.name in chosen]


def faults(cell: Cell, scores: Mapping[str, Score]) -> list[str]:
    """List the ways in which a cell's score is too poor. `scores` has its baselines' too."""
    score, recorded, messages = scores[cell.name], cell.recorded, []
    if recorded is None or cell.tolerance is None:
        return ["the table has no result or no tolerance for it"]
    if score.words != recorded.words:
        messages.append(f"{score.words} words were scored, but the table has {recorded.words}")
    if score.errors > recorded.errors + cell.tolerance + 1e-9:
        messages.append(
            f"{score.errors:g} is worse than {recorded.errors:g} by more than {cell.tolerance:g}"
        )
    if cell.at_most is not None and round(recorded.figure, 2) > cell.at_most:
        messages.append(f"{recorded.figure:.2f} is over its bar of {cell.at_most:g}")
    for name in cell.no_worse_than.split():
        baseline = scores[name]
        if score.errors > baseline.errors + (_chance(baseline) or cell.tolerance) + 1e-9:
            messages.append(f"{score.figure:.2f} is worse than {name}, at {baseline.figure:.2f}")
    return messages


def _chance(score: Score) -> float | None:
    """Return by how many word errors two equally good recognisers may differ on one set."""
    if not score.words:
        return None
    share = min(score.errors / score.words, 0.5)
    return _DEVIATIONS_BY_CHANCE * math.sqrt(score.words * share * (1 - share))
