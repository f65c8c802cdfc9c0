"""This module reads Praat's TextGrids: the long, short, chronological and binary forms.

Of a text, Praat reads only the numbers, quoted texts and flags, and takes the rest for comments.
Doing the same makes the long and short forms one, and no label can be mistaken for structure.
"""

from __future__ import annotations

import logging
import math
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.streams import open_input
from kaldi_noisecomp.io.files.text import decode, read_text

log = logging.getLogger(__name__)

_TOKEN = re.compile(r'"((?:[^"]|"")*)"|![^\n]*|\[[^\]\n]*\]|([^\s"=]+)')
_NUMBER = re.compile(r"[-+]?[0-9.]")
_BINARY, _CHRONOLOGICAL = b"ooBinaryFile", "Praat chronological TextGrid text file"


class Label(NamedTuple):
    """A label is an interval of a tier, or a point, whose `start` is also its `end`."""

    start: float
    end: float
    text: str


class Tier(NamedTuple):
    """A tier has those of its labels that are not blank, in the order of their times."""

    name: str
    labels: list[Label]
    has_points: bool = False


def read_tiers(path: Path) -> list[Tier]:
    with open_input(path) as source:
        is_binary = source.stream.read(len(_BINARY)) == _BINARY
        reader = _BinaryReader(path, source.stream.read()) if is_binary else _TextReader(path)
    file_type = "ooTextFile" if is_binary else reader.text()
    if file_type == _CHRONOLOGICAL and isinstance(reader, _TextReader):
        tiers = _in_order_of_time(reader)
    elif file_type.startswith("ooTextFile") and reader.class_name() == "TextGrid":
        reader.number(), reader.number()
        tiers = [_whole_tier(reader) for _ in range(reader.count() if reader.has_tiers() else 0)]
    else:
        raise NoiseCompError(f"{path} is not a TextGrid. Save it from Praat as a text file.")
    if not reader.is_at_end():
        log.warning("%s has more than its counts announce; as in Praat, the rest is not read", path)
    return [tier._replace(labels=sorted(tier.labels)) for tier in tiers]


def _whole_tier(reader: _TextReader | _BinaryReader) -> Tier:
    tier = _empty_tier(reader)
    for _ in range(reader.count()):
        _add_label(tier, reader)
    return tier


def _in_order_of_time(reader: _TextReader) -> list[Tier]:
    reader.number(), reader.number()
    tiers = [_empty_tier(reader) for _ in range(reader.count())]
    while not reader.is_at_end():
        if not 1 <= (number := reader.count()) <= len(tiers):
            raise reader.error(f"there is no tier {number}")
        _add_label(tiers[number - 1], reader)
    return tiers


def _empty_tier(reader: _TextReader | _BinaryReader) -> Tier:
    kind, name = reader.class_name(), reader.text()
    if kind not in ("IntervalTier", "TextTier"):
        raise reader.error(f"a tier is of the unknown class '{kind[:40]}'")
    reader.number(), reader.number()
    return Tier(name, [], kind == "TextTier")


def _add_label(tier: Tier, reader: _TextReader | _BinaryReader) -> None:
    start = reader.number()
    end = start if tier.has_points else reader.number()
    if (text := reader.text()).strip():
        if end < start:
            raise reader.error("this interval ends before it starts")
        tier.labels.append(Label(start, end, text))


class _TextReader:
    """A reader takes the values of a TextGrid one by one, and names the line of a wrong one."""

    def __init__(self, path: Path) -> None:
        self._path, self._content, self._at = path, read_text(path), 0
        self._values = self._scan()
        self._next: list[str | float] = []

    def text(self) -> str:
        if not isinstance(value := self._taken(), str):
            raise self.error("expected a text in double quotes")
        return value

    def class_name(self) -> str:
        return self.text().partition(" ")[0]  # a version may follow

    def number(self) -> float:
        if not isinstance(value := self._taken(), float):
            raise self.error("expected a number")
        return value

    def count(self) -> int:
        if (value := self.number()) < 0 or value % 1:
            raise self.error("expected a count")
        return int(value)

    def has_tiers(self) -> bool:
        return not (self.is_at_end() and "<absent>" in self._content)

    def is_at_end(self) -> bool:
        if (value := self._taken()) is not None:
            self._next.append(value)
        return value is None

    def error(self, cause: str) -> NoiseCompError:
        line = self._content.count("\n", 0, self._at) + 1
        return NoiseCompError(f"{self._path}, line {line}: {cause}. Save it again from Praat.")

    def _taken(self) -> str | float | None:
        return self._next.pop() if self._next else next(self._values, None)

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
        raise self.error(f"'{word[:40]}' is no number")


class _BinaryReader:
    """This reader takes the same values from the big-endian bytes after a binary file's mark."""

    def __init__(self, path: Path, content: bytes) -> None:
        self._path, self._content, self._at = path, content, 0

    def text(self) -> str:
        if (length := self._value(">H")) != 0xFFFF:
            return decode(self._bytes(length))
        letters = []
        for _ in range(self._value(">H")):  # it counts characters, some of which take two units
            unit = self._bytes(2)
            letters.append(unit + self._bytes(2 * (0xD8 <= unit[0] < 0xDC)))
        return b"".join(letters).decode("utf-16-be", "replace")

    def class_name(self) -> str:
        return decode(self._bytes(self._value("B"))).partition(" ")[0]

    def number(self) -> float:
        if not math.isfinite(value := float(*struct.unpack(">d", self._bytes(8)))):
            raise self.error("expected a number")
        return value

    def count(self) -> int:
        return self._value(">I")

    def has_tiers(self) -> bool:
        return bool(self._value("B"))

    def is_at_end(self) -> bool:
        return self._at == len(self._content)

    def error(self, cause: str) -> NoiseCompError:
        place = f"{self._path}, byte {len(_BINARY) + self._at}"
        return NoiseCompError(f"{place}: {cause}. Save it again from Praat.")

    def _value(self, form: str) -> int:
        return int(*struct.unpack(form, self._bytes(struct.calcsize(form))))

    def _bytes(self, count: int) -> bytes:
        if self._at + count > len(self._content):
            raise self.error("the file is cut short")
        self._at += count
        return self._content[self._at - count : self._at]
