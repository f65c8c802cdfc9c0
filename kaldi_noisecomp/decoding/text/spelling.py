"""This module matches transcripts, as people write them, to the words of a dictionary."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from functools import cached_property, lru_cache
from typing import NamedTuple

from .marks import APOSTROPHES, HYPHENS, SYMBOL, plain, separate_words, stripped, visible
from .unspaced import cut_into_words, is_unspaced
from .word_parts import Part, cut_into_parts

# A note ends at the next opening bracket, or else a search from each would take quadratic time.
_NOTE = re.compile(
    r"((?<!\[)\[+[^\][]+\]+|(?<!\{)\{+[^{}]+\}+|<[^<>\s](?:[^<>]*[^<>\s])?>"
    r"|［[^［］]+］|【[^【】]+】)"
)
_SPOKEN_IF_ALONE = ("/", "<", ">", "*")
_TO_TURKISH = str.maketrans("Iİ", "ıi")


class Word(NamedTuple):
    """A Word pairs a word of a transcript with the parts that the dictionary may have of it."""

    written: str
    """As in the transcript, less the punctuation around it."""
    parts: tuple[Part, ...]

    @property
    def is_known(self) -> bool:
        return all(part.entries for part in self.parts)

    @property
    def spelt(self) -> list[str]:
        """List its parts as the dictionary spells them, or as they stand where it lacks them."""
        return [(*part.entries, part.text)[0] for part in self.parts]


def is_note(text: str) -> bool:
    """Tell whether a word is a note in brackets, such as [door opens], which nobody says."""
    return bool(_NOTE.fullmatch(text))


class Speller:
    """A Speller finds the dictionary's words in tokens, whatever their case and punctuation.

    With `is_exact`, a token is in the dictionary as it stands or not at all, as for Kaldi.
    """

    def __init__(self, entries: Collection[str], is_exact: bool = False) -> None:
        self._entries, self.is_exact = entries, is_exact
        self._split = lru_cache(100_000)(self._words_of)

    def words(self, tokens: Iterable[str]) -> list[Word]:
        """Return the words of `tokens`. A token may give several words, or none if punctuation."""
        if self.is_exact:
            return [Word(one, (Part(one, (one,) * (one in self._entries)),)) for one in tokens]
        words = []
        for place, stretch in enumerate(_NOTE.split(" ".join(tokens))):
            if place % 2:  # a note is one event
                words.append(self._whole(stretch))
            else:
                words += [word for token in stretch.split() for word in self._split(token)]
        return words

    def lower(self, text: str) -> str:
        """Fold a word's case by the rules of the dictionary's language."""
        text = plain(text)
        return (
            text.translate(_TO_TURKISH) if self._has_dotless_i else text.replace("İ", "i")
        ).lower()

    def find(self, text: str) -> tuple[str, ...]:
        """Return the dictionary's entries for `text` in any case, that with the same case first.

        Capitals lose distinctions, as between ß and ss. So they are compared only where the word
        or the entry is written in capitals alone.
        """
        entries = self._by_lower_case.get(self.lower(text)) or [
            entry
            for entry in self._by_upper_case.get(plain(text).upper(), ())
            if text.isupper() or entry.isupper()
        ]
        return tuple(sorted(entries, key=lambda entry: (entry != text, entry.swapcase())))

    @cached_property
    def _has_dotless_i(self) -> bool:
        """Tell whether the dictionary is of a language such as Turkish, where I is not i."""
        return (
            sum("ı" in entry or "İ" in entry for entry in self._entries) > len(self._entries) / 100
        )

    @cached_property
    def _by_lower_case(self) -> dict[str, list[str]]:
        table: dict[str, list[str]] = {}
        for entry in self._entries:
            table.setdefault(self.lower(entry), []).append(entry)
        return table

    @cached_property
    def _by_upper_case(self) -> dict[str, list[str]]:
        table: dict[str, list[str]] = {}
        for entry in self._entries:
            table.setdefault(plain(entry).upper(), []).append(entry)
        return table

    def _whole(self, text: str) -> Word:
        return Word(visible(text), (Part(visible(text), self.find(text)),))

    def _words_of(self, token: str) -> list[Word]:
        """Look a token up without its outer punctuation, then with it, and then in parts."""
        if token in _SPOKEN_IF_ALONE or SYMBOL.fullmatch(token):
            return [self._whole(token)]
        if not visible(bare := stripped(token)):
            return [self._whole(token)] * (token in self._entries)
        inner = stripped(token, keep=APOSTROPHES)
        forms = [stripped(token, keep=APOSTROPHES + HYPHENS), inner]
        forms += [inner.rstrip(APOSTROPHES), inner.lstrip(APOSTROPHES), bare]
        forms += [token, *[f"{bare}."] * (f"{bare}." in token)]  # as for !SIL and U.S.
        if known := next(filter(self.find, forms), None):
            return [self._whole(known)]
        pieces = SYMBOL.split(token) if SYMBOL.search(token) else separate_words(inner)
        if len(pieces) > 1:
            words = [word for piece in filter(None, pieces) for word in self._split(piece)]
            has_entry = any(part.entries for word in words for part in word.parts)
            # In a word that is unknown throughout, the mark may belong to the spelling.
            return words if has_entry or SYMBOL.search(token) else [self._whole(bare)]
        if is_unspaced(bare):
            return [self._whole(word) for word in cut_into_words(bare, self.find) if stripped(word)]
        return [Word(visible(bare), cut_into_parts(bare, self.find))]
