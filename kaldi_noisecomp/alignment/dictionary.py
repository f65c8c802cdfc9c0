"""This module reads a pronunciation dictionary: Kaldi's `lexicon.txt` and its like, or MFA's.

A line is a word, up to four numbers, and phones. The numbers are those of Chen et al.,
"Pronunciation and Silence Probability Modeling for ASR".
"""

from __future__ import annotations

import logging
import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..constants import alignment as tuned
from ..errors import NoiseCompError
from ..frontend.mfa_model import POSITIONS, SILENCE_PROBABILITIES
from ..io.files.text import Line, fields, read_keyed_lines, read_lines
from .lexicon import NO_WORD, NOISE_PHONES, PhoneArc, PhoneGraph

log = logging.getLogger(__name__)

_NUMBER = re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_VARIANT = re.compile(r"(?<=.)\([0-9]+\)$")  # CMUdict's WORD(2)
_UNKNOWN_WORDS = ("<unk>", "<UNK>", "<oov>", "<OOV>", "[unk]", "<SPOKEN_NOISE>")


class Pronunciation(NamedTuple):
    """A pronunciation is one way to say a word, with the numbers of its dictionary line."""

    phones: tuple[int, ...]
    probability: float = 1
    pause_after: float | None = None
    """The probability of a pause after the word, or None for that of all words."""
    after_pause: float = 1
    """A factor where a pause precedes the word."""
    after_word: float = 1


class Dictionary:
    """A Dictionary is a lexicon that makes its graphs from lists of pronunciations."""

    def __init__(self, path: Path, phones: dict[int, str], pause: int, model_path: Path) -> None:
        self.phones, self.pause = phones, pause
        self._numbers = {_plain(name): number for number, name in phones.items() if number}
        self.entries = self._read(path)
        beside = [path.with_name(SILENCE_PROBABILITIES), model_path / SILENCE_PROBABILITIES]
        self.files = [path, *beside]
        self._pauses = _read_pause_probabilities(next(filter(Path.is_file, beside), None))
        stand_ins = (self._numbered([name]) for name in NOISE_PHONES)
        self._unknown = next(
            filter(None, map(self.entries.get, _UNKNOWN_WORDS)),
            [Pronunciation(next(filter(None, stand_ins), (pause,)))],
        )

    def graph(self, words: Sequence[str | None]) -> PhoneGraph:
        """Build the graph of a transcript, where None stands for an unknown word.

        Between two words lie two states: one after a pause, and one without.
        """
        arcs: list[list[PhoneArc]] = [[]]

        def state() -> int:
            arcs.append([])
            return len(arcs) - 1

        def leave(source: int, probability: float, ends: tuple[int, int]) -> None:
            arcs[source].append(PhoneArc(ends[0], self.pause, _cost(probability)))
            arcs[source].append(PhoneArc(ends[1], 0, _cost(1 - probability)))

        ends = state(), state()
        leave(0, self._pauses["<s>"], ends)
        for place, word in enumerate(words):
            starts, ends = ends, (state(), state())
            for way in self._unknown if word is None else self.entries[word]:
                latest = state()
                for start, factor in zip(starts, (way.after_pause, way.after_word), strict=True):
                    cost = _cost(way.probability) + _cost(factor)
                    arcs[start].append(PhoneArc(latest, way.phones[0], cost, place))
                for phone in way.phones[1:]:
                    before, latest = latest, state()
                    arcs[before].append(PhoneArc(latest, phone, 0, NO_WORD))
                pause = self._pauses["overall"] if way.pause_after is None else way.pause_after
                leave(latest, pause, ends)
        finals = (_cost(self._pauses[name]) for name in ("</s>_s", "</s>_n"))
        return PhoneGraph(arcs, dict(zip(ends, finals, strict=True)))

    def _read(self, path: Path) -> dict[str, list[Pronunciation]]:
        """Read each word's pronunciations, and warn of those that the model cannot say."""
        entries: dict[str, list[Pronunciation]] = {}
        unusable: list[tuple[Line, list[str]]] = []
        for line in read_lines(path):
            if line.value.startswith(";;;"):
                continue
            word, *rest = fields(line.value.partition(" # ")[0])
            numbers = self._take_numbers(line, rest)
            if phones := self._numbered(rest):
                entries.setdefault(_VARIANT.sub("", word), []).append(
                    Pronunciation(phones, *numbers)
                )
            else:
                unusable.append((line, rest))
        if unusable:
            line, names = unusable[0]
            lacking = next((name for name in names if not self._numbered([name])), None)
            cause = f"the model has no phone '{lacking}'" if lacking else "the word has no phones"
            if len(unusable) > len(entries):
                raise NoiseCompError(
                    f"{line.place}: {cause}, and most lines are like it. "
                    "Pass the dictionary that belongs to the model."
                )
            log.warning(
                "leaving out %d pronunciations, as at %s: %s", len(unusable), line.place, cause
            )
        if not entries:
            raise NoiseCompError(f"{path} is empty. Pass a dictionary with lines of 'word phones'.")
        return entries

    def _take_numbers(self, line: Line, rest: list[str]) -> list[float]:
        """Take the probabilities off the front of `rest`, but leave phones with names like 1."""
        numbers: list[float] = []
        while len(rest) > 1 and len(numbers) < 4 and _NUMBER.fullmatch(rest[0]):
            if self._numbered(rest[:1]):
                break
            numbers.append(float(rest.pop(0)))
        if numbers and not (min(numbers) >= 0 and max(numbers) < 1e6 and sum(numbers[1:2]) <= 1):
            raise NoiseCompError(f"{line.place}: a probability is out of range. Correct it.")
        return numbers

    def _numbered(self, names: Sequence[str]) -> tuple[int, ...]:
        """Return the numbers of a word's phones, or nothing if the model lacks one.

        Each phone is marked with its place in the word, if the model has such phones.
        """
        begin, end, inside, alone = POSITIONS
        places = [begin, *[inside] * (len(names) - 2), end] if len(names) > 1 else [alone]
        known = self._numbers
        numbers = tuple(
            known.get(name + place) or known.get(name, 0)
            for name, place in zip(map(_plain, names), places, strict=False)
        )
        return numbers if all(numbers) else ()


def _plain(phone: str) -> str:
    return phone if phone.isascii() else unicodedata.normalize("NFC", phone)


def _cost(probability: float) -> float:
    return -math.log(max(probability, tuned.LEAST_PROBABILITY))


def _read_pause_probabilities(path: Path | None) -> dict[str, float]:
    """Read Kaldi's `silprob.txt`, or without one return the usual values.

    It has the probabilities of a pause at the start and after a word, and two factors for the end.
    """
    values = {"<s>": 0.5, "</s>_s": 1.0, "</s>_n": 1.0, "overall": 0.5}
    for name, line in read_keyed_lines(path).items() if path else ():
        if not _NUMBER.fullmatch(line.value) or not 0 <= float(line.value) < 1e6:
            raise NoiseCompError(f"{line.place}: '{line.value}' is no probability. Correct it.")
        values[name] = float(line.value)
    return values
