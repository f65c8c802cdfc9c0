"""This module learns how letters sound, and searches for the likeliest phones of a word."""

from __future__ import annotations

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np

from kaldi_noisecomp.alignment.lexicon.lexicon import Way
from kaldi_noisecomp.base.constants import guessing as tuned

from .graphones import graphone_sequences
from .ngrams import Ngrams


class JointSequences:
    """This model gives a word and its phones the probability of their graphones, as n-grams.

    It reads a word backward, since an ending often decides on the stress and so on the vowels.
    """

    def __init__(self, entries: Iterable[tuple[str, Sequence[str]]]) -> None:
        """Learn from words in lower case, each with the phones of one pronunciation."""
        letters = defaultdict[str, int](count(1).__next__)
        phones = defaultdict[str, int](count(1).__next__)
        graphones, sequences = graphone_sequences(
            [
                ([letters[one] for one in _letters(word)], [phones[one] for one in said[::-1]])
                for word, said in entries
            ]
        )
        letter_names, phone_names = ["", *letters], ["", *phones]
        self._phones = [tuple(phone_names[n] for n in run[::-1]) for _, run in graphones]
        self._choices: dict[str, list[int]] = {}
        counts = sum(np.bincount(rows.ravel(), minlength=len(graphones)) for rows in sequences)
        for symbol in np.argsort(-np.atleast_1d(counts), kind="stable")[: len(graphones)].tolist():
            choices = self._choices.setdefault(letter_names[graphones[symbol][0]], [])
            choices += [symbol] * (len(choices) < tuned.MOST_SOUNDS_OF_A_LETTER)
        self._ngrams = Ngrams(sequences, len(graphones)) if graphones else None

    def guesses(self, word: str) -> list[Way]:
        """Return the likeliest pronunciations, the best first, or none for a foreign script."""
        letters = [letter for letter in _letters(word) if letter in self._choices]
        seen, wanted = (sum(map(str.isalpha, some)) for some in (letters, _letters(word)))
        is_readable = seen > 0 and seen >= tuned.LEAST_SEEN_LETTERS * wanted
        if not (self._ngrams and is_readable and len(letters) <= tuned.LONGEST_WORD):
            return []
        totals: dict[tuple[str, ...], float] = {}
        for phones, probability in self._searched(self._ngrams, letters):
            if phones:
                totals[phones] = totals.get(phones, 0) + probability
        best = sorted(totals, key=totals.__getitem__, reverse=True)[: tuned.MOST_GUESSES]
        shares = {phones: totals[phones] / totals[best[0]] for phones in best}
        return [
            Way(phones, round(-math.log(share), 3))
            for phones, share in shares.items()
            if share >= tuned.LEAST_SHARE_OF_BEST
        ]

    def _searched(
        self, ngrams: Ngrams, letters: Sequence[str]
    ) -> Iterable[tuple[tuple[str, ...], float]]:
        """Return the pronunciations that stay in the beam, with relative probabilities."""
        states, scores = ngrams.first_state()[None], np.ones(1)
        said: list[tuple[str, ...]] = [()]
        for letter in letters:
            symbols = np.array(self._choices[letter])
            probabilities, following = ngrams.step(states, symbols)
            totals = (scores[:, None] * probabilities).ravel()
            kept = np.argsort(-totals, kind="stable")[: tuned.BEAM]
            earlier, chosen = np.divmod(kept, len(symbols))
            states, scores = following[earlier, chosen], totals[kept] / totals[kept[0]]
            said = [
                self._phones[s] + said[n] for n, s in zip(earlier, symbols[chosen], strict=True)
            ]
        scores = scores * ngrams.step(states, np.array([ngrams.end]))[0][:, 0]
        return zip(said, scores.tolist(), strict=True)


def length_in_letters(word: str) -> int:
    return len(_letters(word))


def _letters(word: str) -> str:
    """Return a word backward, with accents and the parts of Korean syllables as letters."""
    return unicodedata.normalize("NFD", word)[::-1]
