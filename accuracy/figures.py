"""This module keeps the docs' figures up to date. A comment after each figure names its cell.

`12.44<!--tri1.noisy.vts-->` shows as 12.44, and is written with as many decimals as it has.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from .table import Cell

ROOT = Path(__file__).resolve().parents[1]

_FIGURE = re.compile(r"[0-9]+\.([0-9]+)(\**%?<!--(\S+)-->)")
_ERROR_RATE = re.compile(r"(?<![0-9.])([4-9]|[1-9][0-9])\.[0-9]{2}(?![0-9]|\**%?<!--)")
_PAGES_OF_RESULTS = ("README.md", "results.md", "methods.md")


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def with_figures(text: str, cells: Mapping[str, Cell]) -> str:
    """Return the text with every marked figure set to that of its cell."""

    def figure(match: re.Match[str]) -> str:
        decimals, mark, name = match.groups()
        score = cells[name].recorded if name in cells else None
        if score is None:
            raise SystemExit(f"The docs quote the cell {name}, which the table has no result for.")
        return f"{score.figure:.{len(decimals)}f}{mark}"

    return _FIGURE.sub(figure, text)


def rewrite_figures(cells: Mapping[str, Cell]) -> None:
    for page in pages():
        page.write_text(with_figures(page.read_text(), cells))


def wrong_figures(cells: Mapping[str, Cell]) -> Iterator[str]:
    """Yield a message for each line with a stale figure, or with an error rate that has no cell."""
    for page in pages():
        for number, line in enumerate(page.read_text().splitlines(), 1):
            place = f"{page.relative_to(ROOT)}:{number}"
            if with_figures(line, cells) != line:
                yield f"{place} differs from the table; run 'make accuracy-table'"
            if page.name in _PAGES_OF_RESULTS and (bare := _ERROR_RATE.search(line)):
                yield f"{place} gives {bare[0]} without naming its cell"
