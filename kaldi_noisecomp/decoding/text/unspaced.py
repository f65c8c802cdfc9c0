"""This module cuts text in a script without spaces, such as Chinese or Thai, into words."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from itertools import groupby

_UNSPACED = re.compile(
    "[\u0e00-\u0eff\u0f40-\u0fbc\u1000-\u109f\u1780-\u17ff\u1980-\u19df\u1a20-\u1aaf\u3005-\u3007"
    "\u3040-\u312f\u31f0-\u31ff\u3400-\u9fff\ua000-\ua48f\ua980-\ua9df\uf900-\ufaff\uff66-\uff9f"
    "\U00020000-\U000323af]"
)
_LONGEST_WORD = 32


def is_unspaced(text: str) -> bool:
    return bool(_UNSPACED.search(text))


def cut_into_words(text: str, is_word: Callable[[str], object]) -> list[str]:
    """Cut `text` so that the fewest letters are in no word, and then into the fewest words.

    Each run of letters that are in no word stays one piece. Of equal cuts, the one with the longer
    words at the end wins, which is right more often in Chinese.
    """
    units = _units(text)
    best: list[tuple[int, int, int]] = [(0, 0, 0)]  # unknown units, words, the last word's start
    for stop in range(1, len(units) + 1):
        ways = [
            (best[start][0], best[start][1] + 1, start)
            for start in range(max(0, stop - _LONGEST_WORD), stop)
            if is_word("".join(units[start:stop]))
        ]
        best.append(min([*ways, (best[-1][0] + 1, best[-1][1] + 1, stop - 1)]))
    pieces, stop = [], len(units)
    while stop:
        pieces.append("".join(units[best[stop][2] : stop]))
        stop = best[stop][2]
    words = []
    for are_known, run in groupby(reversed(pieces), lambda piece: bool(is_word(piece))):
        together = list(run)
        words += together if are_known else ["".join(together)]
    return words


def _units(text: str) -> list[str]:
    """Split `text` into what no cut may divide: a letter with its marks, or a spaced word."""
    units: list[str] = []
    for letter in text:
        goes_on = units and not is_unspaced(letter) and not is_unspaced(units[-1])
        if units and (goes_on or unicodedata.category(letter)[0] == "M"):
            units[-1] += letter
        else:
            units.append(letter)
    return units
