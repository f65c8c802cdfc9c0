"""This module cuts a compound, or a word with clitics or morphemes, into a dictionary's entries."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from .marks import APOSTROPHES, JOINER, visible

_MOST_CUTS_IN_A_PART = 12


class Part(NamedTuple):
    """A part of a word has the dictionary's entries for it, which differ at most in case."""

    text: str
    entries: tuple[str, ...]


class _Cutting(NamedTuple):
    """A cutting of a word's beginning sorts before those that are worse."""

    unknown_letters: int
    parts: int
    dropped_marks: int
    start: int
    """The cut at which its last piece starts."""
    last: Part | None


def cut_into_parts(word: str, find: Callable[[str], tuple[str, ...]]) -> tuple[Part, ...]:
    """Cut beside hyphens and apostrophes, for the fewest unknown letters and then parts.

    A hyphen may go to either side or be dropped. An apostrophe must go to a clitic that is an
    entry, since the s of stone's is not the letter's name. With no part known, the word is one.
    """
    marks = [match.start() for match in JOINER.finditer(word)]
    marks += [at for at, letter in enumerate(word) if letter in APOSTROPHES]
    cuts = sorted({0, len(word), *marks, *(at + 1 for at in marks)})
    best = {0: _Cutting(0, 0, 0, 0, None)}
    for stop in range(1, len(cuts)):
        ways = [
            way
            for start in range(max(0, stop - _MOST_CUTS_IN_A_PART), stop)
            if start in best
            if (way := _extended(best[start], start, word[cuts[start] : cuts[stop]], find))
        ]
        if ways:
            best[stop] = min(ways)
    parts, stop = [], len(cuts) - 1
    while stop and stop in best:
        *_, stop, last = best[stop]
        parts += [last] if last else []
    return tuple(parts[::-1]) if any(part.entries for part in parts) else (Part(visible(word), ()),)


def _extended(
    before: _Cutting, start: int, piece: str, find: Callable[[str], tuple[str, ...]]
) -> _Cutting | None:
    """Return the cutting that goes on with this piece, unless it cannot be a piece."""
    unknown, parts, dropped, *_ = before
    if JOINER.fullmatch(piece) or not visible(piece):
        return _Cutting(unknown, parts, dropped + 1, start, None)
    if piece.strip(APOSTROPHES) and (entries := find(piece)):
        return _Cutting(unknown, parts + 1, dropped, start, Part(visible(piece), entries))
    if JOINER.search(piece) or piece != piece.strip(APOSTROPHES):
        return None
    return _Cutting(unknown + len(piece), parts + 1, dropped, start, Part(visible(piece), ()))
