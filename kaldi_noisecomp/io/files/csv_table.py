"""This module writes tables for R and spreadsheets, in which users' text stays text."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable

from .text import as_utf8

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def as_text(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def csv_rows(rows: Iterable[Iterable[object]]) -> bytes:
    """Return lines of CSV in UTF-8. None is an empty cell, and every string is kept as text."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return as_utf8(text.getvalue()).encode()
