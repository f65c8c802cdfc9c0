"""This module reads Praat's TextGrids, in the long and in the short form.

Praat itself reads only a file's numbers, quoted texts and flags, and takes the rest for comments.
Doing the same makes both forms one, and no label can be mistaken for a part of the structure.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.text import read_text

_TOKEN = re.compile(r'"((?:[^"]|"")*)"|![^\n]*|\[[^\]\n]*\]|([^\s"=]+)')
_NUMBER = re.compile(r"[-+]?[0-9.]")
_RESULTS = re.compile(r"(.* - )?(words|phones|differences)( [0-9]+)?")


class Label(NamedTuple):
    """A label is an interval of a tier, or a point, whose `start` is also its `end`."""

    start: float
    end: float
    text: str


class Tier(NamedTuple):
    """A tier has those of its labels that are not blank."""

    name: str
    labels: list[Label]
    has_points: bool = False

    @property
    def is_a_speakers(self) -> bool:
        """Tell whether the tier holds utterances. As in MFA, one named `notes` does not."""
        return not self.has_points and self.name.strip().lower() != "notes"


def read_tiers(path: Path) -> list[Tier]:
    """Read a TextGrid's tiers, less those that hold the words and phones of an alignment."""
    reader = _Reader(path)
    if (reader.text(), reader.text()) not in (
        ("ooTextFile", "TextGrid"),
        ("ooTextFile short", "TextGrid"),
    ):
        raise NoiseCompError(f"{path} is not a TextGrid. Save it from Praat as a text file.")
    reader.number(), reader.number()
    tiers = [reader.tier() for _ in range(reader.count())]
    reader.expect_end()
    aligned = {m[1] for tier in tiers if (m := _RESULTS.fullmatch(tier.name)) and m[2] == "phones"}
    return [t for t in tiers if not ((m := _RESULTS.fullmatch(t.name)) and m[1] in aligned)]


class _Reader:
    """A reader takes the values of a TextGrid one by one, and names the line of a wrong one."""

    def __init__(self, path: Path) -> None:
        self._path, self._content, self._at = path, read_text(path), 0
        self._values = self._scan()

    def tier(self) -> Tier:
        kind, name = self.text(), self.text()
        if kind not in ("IntervalTier", "TextTier"):
            raise self._error(f"a tier is of the unknown class '{kind[:40]}'")
        self.number(), self.number()
        labels: list[Label] = []
        has_points = kind == "TextTier"
        for _ in range(self.count()):
            start = self.number()
            end = start if has_points else self.number()
            if (text := self.text()).strip():
                if not has_points and (end <= start or (labels and start < labels[-1].end - 1e-6)):
                    raise self._error("this interval is empty, or overlaps the one before it")
                labels.append(Label(start, end, text))
        return Tier(name, labels, has_points)

    def text(self) -> str:
        if not isinstance(value := next(self._values, None), str):
            raise self._error("expected a text in double quotes")
        return value

    def number(self) -> float:
        if not isinstance(value := next(self._values, None), float):
            raise self._error("expected a number")
        return value

    def count(self) -> int:
        if (value := self.number()) < 0 or value % 1:
            raise self._error("expected a count")
        return int(value)

    def expect_end(self) -> None:
        if next(self._values, None) is not None:
            raise self._error("there is more than its counts of tiers and intervals announce")

    def _scan(self) -> Iterator[str | float]:
        for match in _TOKEN.finditer(self._content):
            self._at, (quoted, word) = match.start(), match.groups()
            if quoted is not None:
                yield quoted.replace('""', '"')
            elif word and _NUMBER.match(word):
                yield self._parsed(word)

    def _parsed(self, word: str) -> float:
        try:
            # Tools in some countries write a decimal comma, which can mean nothing else here.
            if math.isfinite(value := float(word.replace(",", "."))):
                return value
        except ValueError:
            pass
        raise self._error(f"'{word[:40]}' is no number")

    def _error(self, cause: str) -> NoiseCompError:
        line = self._content.count("\n", 0, self._at) + 1
        return NoiseCompError(f"{self._path}, line {line}: {cause}. Save it again from Praat.")
