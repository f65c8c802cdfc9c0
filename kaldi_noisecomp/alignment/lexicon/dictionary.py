"""This module reads a pronunciation dictionary: Kaldi's `lexicon.txt` and its like, or MFA's.

A line is a word, up to four numbers, and phones. The numbers are those of Chen et al.,
"Pronunciation and Silence Probability Modeling for ASR".
"""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.text import UNDECODED, Line, encode, fields, read_keyed_lines
from kaldi_noisecomp.model.mfa.layout import SILENCE_PROBABILITIES

from .dictionary_lines import NUMBER, read_rows
from .lexicon import NO_WORD, NOISE_PHONES, PhoneArc, PhoneGraph, Way
from .phone_names import PhoneNumbers, without_position

log = logging.getLogger(__name__)

_VARIANT = re.compile(r"(?<=.)\([0-9]+\)$")  # CMUdict's WORD(2)
_UNKNOWN_WORDS = ("<unk>", "<UNK>", "<oov>", "<OOV>", "[unk]", "<SPOKEN_NOISE>")
_RAREST = 0.01  # what MFA takes for a pronunciation of probability zero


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

    def __init__(
        self, path: Path, phones: dict[int, str], pause: int, model_path: Path, name: str = ""
    ) -> None:
        """Read the dictionary at `path`, which messages call `name` if that is given."""
        self.phones, self.pause = phones, pause
        self._numbered = PhoneNumbers(phones)
        self.entries = self._read(path, name or str(path))
        beside = [path.with_name(SILENCE_PROBABILITIES), model_path / SILENCE_PROBABILITIES]
        self.files = [path, *beside]
        self._pauses = _read_pause_probabilities(next(filter(Path.is_file, beside), None))
        stand_ins = (self._numbered([name]) for name in NOISE_PHONES)
        self._unknown = next(
            filter(None, map(self.entries.get, _UNKNOWN_WORDS)),
            [Pronunciation(next(filter(None, stand_ins), (pause,)))],
        )

    def basis(self, words: Sequence[str | None]) -> object:
        """Return the words' own pronunciations, so that an entry for others changes nothing."""
        return self._pauses, [self._unknown if w is None else self.entries[w] for w in words]

    def ways(self, entry: str) -> list[Way]:
        return [
            Way(tuple(without_position(self.phones[n]) for n in way.phones), _cost(way.probability))
            for way in self.entries[entry]
        ]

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

    def _read(self, path: Path, name: str) -> dict[str, list[Pronunciation]]:
        """Read each word's pronunciations, and warn of those that the model cannot say."""
        entries: dict[str, list[Pronunciation]] = {}
        unusable: list[tuple[Line, list[str]]] = []
        undecoded: dict[str, Line] = {}
        for line, row in read_rows(path, name, self._numbered.by_name, self._is_usable):
            word, numbers, phones = self._parse(row)
            if numbers and not (
                min(numbers) >= 0 and max(numbers) < 1e6 and sum(numbers[1:2]) <= 1
            ):
                raise NoiseCompError(
                    f"{line.place}: a probability is out of range for the word '{word}'. "
                    "Correct it, or check that no column is missing."
                )
            if not phones:
                unusable.append((line, row))
                continue
            entries.setdefault(word, []).append(_pronunciation(phones, numbers))
            if UNDECODED.search(word):
                undecoded.setdefault(word, line)
        if len(unusable) > len(entries):
            line, row = unusable[len(unusable) // 2]  # the first may be a heading
            raise NoiseCompError(
                f"{line.place}: {self._fault(row)}, and most lines are like it. Pass the "
                "dictionary that belongs to the model, in UTF-8, with lines of 'word phones'."
            )
        if unusable:
            line, row = unusable[0]
            log.warning(
                "leaving out %d pronunciations, as at %s: %s",
                *(len(unusable), line.place, self._fault(row)),
            )
        if not entries:
            raise NoiseCompError(f"{name} is empty. Pass a dictionary with lines of 'word phones'.")
        _add_decoded(entries, undecoded)
        return entries

    def _parse(self, row: list[str]) -> tuple[str, list[float], tuple[int, ...]]:
        """Return a line's word, numbers and phones. It has no phones if it cannot be used."""
        word, *rest = row
        numbers = self._take_numbers(rest)
        if fields(word) != [word]:
            return word, [], ()
        phones = self._numbered(rest) or self._numbered(" ".join(rest).split())
        return _VARIANT.sub("", word), numbers, phones

    def _is_usable(self, row: list[str]) -> bool:
        return bool(row and self._parse(row)[2])

    def _fault(self, row: list[str]) -> str:
        """Say why a line's fields make no pronunciation."""
        word, *rest = row
        if fields(word) != [word]:
            return f"'{word}' is not one word"
        self._take_numbers(rest)
        lacking = next((name for name in rest if not self._numbered([name])), None)
        if lacking is None:
            return "the word has no phones"
        if UNDECODED.search(lacking):
            return f"the model has no phone '{lacking}', which is not UTF-8"
        return f"the model has no phone '{lacking}'"

    def _take_numbers(self, rest: list[str]) -> list[float]:
        """Take the probabilities off the front of `rest`, but leave phones with names like 1."""
        numbers: list[float] = []
        while len(rest) > 1 and len(numbers) < 4 and NUMBER.fullmatch(rest[0]):
            if self._numbered(rest[:1]):
                break
            numbers.append(_number(rest.pop(0)))
        return numbers


def _pronunciation(phones: tuple[int, ...], numbers: list[float]) -> Pronunciation:
    """Make a pronunciation. As in MFA, a zero among the numbers for pauses means no estimate."""
    if not numbers:
        return Pronunciation(phones)
    probability, pause_after, after_pause, after_word = [*numbers, 0, 0, 0][:4]
    return Pronunciation(
        phones, probability or _RAREST, pause_after or None, after_pause or 1, after_word or 1
    )


class WordsAlone:
    """This word list reads a dictionary with no model to check its phones."""

    def __init__(self, path: Path, name: str) -> None:
        def is_usable(row: list[str]) -> bool:
            return len(row) > 1 and fields(row[0]) == row[:1]

        self.files, self.entries = [path], dict[str, list[Way]]()
        for word, *rest in (r for _, r in read_rows(path, name, (), is_usable) if is_usable(r)):
            numbers = len(list(takewhile(NUMBER.fullmatch, rest[: min(4, len(rest) - 1)])))
            self.entries.setdefault(_VARIANT.sub("", word), []).append(Way(tuple(rest[numbers:])))
        for word in list(filter(UNDECODED.search, self.entries)):
            self.entries.setdefault(_in_windows_1252(word), self.entries[word])

    def ways(self, entry: str) -> list[Way]:
        return self.entries[entry]


def _in_windows_1252(word: str) -> str:
    return encode(word).decode("cp1252", "surrogateescape")


def _add_decoded(entries: dict[str, list[Pronunciation]], undecoded: dict[str, Line]) -> None:
    """Enter the words that are not UTF-8 a second time, read as Windows-1252, and warn of them.

    A wrong guess only adds words that no transcript has.
    """
    for word in undecoded:
        entries.setdefault(_in_windows_1252(word), entries[word])
    if undecoded:
        log.warning(
            "%d words are not UTF-8, as at %s. They match the same bytes, or their reading in "
            "Windows-1252 (Latin-1); for any other code page, save the dictionary as UTF-8",
            *(len(undecoded), next(iter(undecoded.values())).place),
        )


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _cost(probability: float) -> float:
    return -math.log(max(probability, tuned.LEAST_PROBABILITY))


def _read_pause_probabilities(path: Path | None) -> dict[str, float]:
    """Read Kaldi's `silprob.txt`, or without one return the usual values.

    It has the probabilities of a pause at the start and after a word, and two factors for the end.
    A zero means no estimate.
    """
    values = {"<s>": 0.5, "</s>_s": 1.0, "</s>_n": 1.0, "overall": 0.5}
    for name, line in read_keyed_lines(path).items() if path else ():
        if not NUMBER.fullmatch(line.value) or not 0 <= _number(line.value) < 1e6:
            raise NoiseCompError(f"{line.place}: '{line.value}' is no probability. Correct it.")
        if value := _number(line.value):
            values[name] = value
    return values
