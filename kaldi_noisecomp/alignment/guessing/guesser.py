"""This module lists the readings of the words that a dictionary lacks."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator
from functools import cache, cached_property

from kaldi_noisecomp.alignment.lexicon.lexicon import NOISE_PHONES, Reading, Way, WordList
from kaldi_noisecomp.base.arrays import evenly
from kaldi_noisecomp.base.constants import guessing as tuned
from kaldi_noisecomp.decoding.text.marks import JOINER, plain
from kaldi_noisecomp.decoding.text.spelling import Speller, is_note
from kaldi_noisecomp.io.files.checksums import content_mark
from kaldi_noisecomp.io.files.store import remembered_for_all
from kaldi_noisecomp.io.files.text import UNDECODED

from .joint_sequences import JointSequences, length_in_letters
from .numbers import language_code, language_of, number_readings

log = logging.getLogger(__name__)

_DIGITS = re.compile(r"(\d+)")
_NO_SPEECH = {*NOISE_PHONES, "sil", "SIL"}


class Guesser:
    """A guesser reads numbers out, and learns from its word list when a first word needs that."""

    def __init__(self, words: WordList, speller: Speller, language: str = "") -> None:
        """Without a `language` for the numbers, take the one whose numbers are among the words."""
        self._words, self._speller = words, speller
        self._given_language = language and language_code(language)
        self._guessed = cache(self._guessed_ways)

    def readings_of(self, texts: Iterable[str]) -> dict[str, list[Reading]]:
        """Return the readings of those of some unknown words that have any."""
        return {text: readings for text in texts if (readings := self._readings(text))}

    def _readings(self, text: str) -> list[Reading]:
        if is_note(text) or UNDECODED.search(text):
            return []
        runs = [pieces for pieces in self._runs(plain(text)) if pieces and all(pieces)]
        return [
            Reading(pieces, tuned.OTHER_READING_COST * bool(place))
            for place, pieces in enumerate(dict.fromkeys(runs))
        ]

    def _runs(self, text: str) -> Iterator[tuple[tuple[Way, ...], ...]]:
        """Yield the ways of each piece, for each run of pieces that the text may be read as."""
        if not _DIGITS.search(text):
            yield tuple(map(self._ways, filter(None, JOINER.split(text))))
            if text.isupper() and len(text) <= tuned.LONGEST_ACRONYM:
                yield tuple(map(self._listed, text))
        elif self._language:
            for words in number_readings(text, self._language) or self._mixed(text):
                parts = (part for word in self._speller.words([words]) for part in word.parts)
                yield tuple(self._ways(part.text) for part in parts)

    def _mixed(self, text: str) -> list[str]:
        """Return the reading of letters and digits in turn, as of mp3 or B2B, if there is one."""
        pieces = _DIGITS.split(text)
        numbers = [number_readings(digits, self._language) for digits in pieces[1::2]]
        if not all(numbers) or len(text) > tuned.LONGEST_WORD:
            return []
        pieces[1::2] = [readings[0] for readings in numbers]
        return [" ".join(pieces)]

    def _ways(self, text: str) -> tuple[Way, ...]:
        return self._listed(text) or self._guessed(self._speller.lower(text))

    def _listed(self, text: str) -> tuple[Way, ...]:
        return tuple(way for entry in self._speller.find(text) for way in self._words.ways(entry))

    def _guessed_ways(self, word: str) -> tuple[Way, ...]:
        has_letters = any(map(str.isalpha, word))
        return tuple(self._model.guesses(word)) if has_letters and self._model else ()

    @cached_property
    def _language(self) -> str:
        def is_known(text: str) -> bool:
            words = self._speller.words([text])
            return bool(words) and all(word.is_known for word in words)

        language = self._given_language or language_of(is_known, len(self._words.entries))
        if not language:
            log.warning("numbers in digits are not read out; name their language with --language")
        elif not self._given_language:
            log.info("reading numbers as in --language %s, which fits the dictionary", language)
        return language

    @cached_property
    def _model(self) -> JointSequences | None:
        def basis() -> object:
            phones = getattr(self._words, "phones", None)  # they decide which entries can be said
            return "letters", list(map(content_mark, self._words.files)), phones

        if len(self._words.entries) < tuned.FEWEST_ENTRIES:
            return None
        return remembered_for_all(basis, self._learnt)

    def _learnt(self) -> JointSequences | None:
        entries = [entry for entry in self._words.entries if not is_note(entry)]
        examples = dict.fromkeys(
            (word, way.phones)
            for entry in (entries[place] for place in evenly(len(entries), tuned.MOST_ENTRIES))
            if 0 < length_in_letters(word := self._speller.lower(entry)) <= tuned.LONGEST_WORD
            for way in self._words.ways(entry)
            if _NO_SPEECH.isdisjoint(way.phones)
        )
        if len(examples) < tuned.FEWEST_ENTRIES:
            return None
        log.info("learning how letters sound from %d pronunciations", len(examples))
        return JointSequences(examples)
