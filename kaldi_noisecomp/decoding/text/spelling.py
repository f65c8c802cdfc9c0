"""This module matches transcripts, as people write them, to the words of a dictionary."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

from .unspaced import cut_into_words, is_unspaced

_APOSTROPHES = "'’‘ʼ′`´"
_TO_PLAIN = str.maketrans(_APOSTROPHES + "‐‑", "'" * len(_APOSTROPHES) + "--")
# A note ends at the next opening bracket, or else a search from each would take quadratic time.
_NOTE = re.compile(
    r"((?<!\[)\[+[^\][]+\]+|(?<!\{)\{+[^{}]+\}+|<[^<>\s](?:[^<>]*[^<>\s])?>"
    r"|［[^［］]+］|【[^【】]+】)"
)
_SYMBOL = re.compile(r"([&%@#§‰+=＆％＠＃＋＝])")
_SPOKEN_IF_ALONE = ("/", "<", ">", "*")
_TO_TURKISH = str.maketrans("Iİ", "ıi")


class Word(NamedTuple):
    """A Word pairs a word of a transcript with its entry in the dictionary."""

    written: str
    """As in the transcript, less the punctuation around it."""
    entry: str | None
    """As in the dictionary; None if it is not there."""


class Speller:
    """A Speller finds the dictionary's words in tokens, whatever their case and punctuation.

    With `is_exact`, a token is in the dictionary as it stands or not at all, as for Kaldi.
    """

    def __init__(self, entries: Collection[str], is_exact: bool = False) -> None:
        self._entries, self._is_exact = entries, is_exact
        self._split = lru_cache(100_000)(self._words_of)

    def words(self, tokens: Iterable[str]) -> list[Word]:
        """Return the words of `tokens`. A token may give several words, or none if punctuation."""
        if self._is_exact:
            return [Word(token, token if token in self._entries else None) for token in tokens]
        words = []
        for place, stretch in enumerate(_NOTE.split(" ".join(tokens))):
            if place % 2:  # a note such as [door opens] is one event
                words.append(Word(stretch, self._find(stretch)))
            else:
                words += [word for token in stretch.split() for word in self._split(token)]
        return words

    @cached_property
    def _has_dotless_i(self) -> bool:
        """Tell whether the dictionary is of a language such as Turkish, where I is not i."""
        return (
            sum("ı" in entry or "İ" in entry for entry in self._entries) > len(self._entries) / 100
        )

    @cached_property
    def _by_lower_case(self) -> dict[str, str]:
        return {self._lower(entry): entry for entry in sorted(self._entries)}

    @cached_property
    def _by_upper_case(self) -> dict[str, str]:
        return {_plain(entry).upper(): entry for entry in sorted(self._entries)}

    def _lower(self, text: str) -> str:
        plain = _plain(text)
        return (
            plain.translate(_TO_TURKISH) if self._has_dotless_i else plain.replace("İ", "i")
        ).lower()

    def _find(self, text: str) -> str | None:
        """Return the dictionary's entry for `text`, as it stands or else in another case.

        Capitals lose distinctions, as between ß and ss. So they are compared only where the word
        or the entry is written in capitals alone.
        """
        if entry := (text if text in self._entries else self._by_lower_case.get(self._lower(text))):
            return entry
        entry = self._by_upper_case.get(_plain(text).upper())
        return entry if entry and (text.isupper() or entry.isupper()) else None

    def _words_of(self, token: str) -> list[Word]:
        """Look a token up whole, then without its outer punctuation, and then in parts."""
        if token in _SPOKEN_IF_ALONE or _SYMBOL.fullmatch(token):
            return [Word(token, self._find(token))]
        bare = _stripped(token, keep="")
        inner = _stripped(token, keep=_APOSTROPHES)
        one_sided = inner.rstrip(_APOSTROPHES), inner.lstrip(_APOSTROPHES)
        for form in (token, inner, *one_sided, bare):
            if (bare or form in self._entries) and (entry := self._find(form)):
                return [Word(form, entry)]
        if len(pieces := _SYMBOL.split(token)) > 1:
            return [word for piece in filter(None, pieces) for word in self._split(piece)]
        if not bare:
            return []
        runs = groupby(bare, lambda letter: _is_mark(letter, keep=_APOSTROPHES))
        parts = ["".join(letters) for is_mark, letters in runs if not is_mark]
        if len(parts) > 1:
            words = [word for part in parts for word in self._split(part)]
            return words if any(word.entry for word in words) else [Word(bare, None)]
        if is_unspaced(bare):
            return [Word(word, self._find(word)) for word in cut_into_words(bare, self._find)]
        return self._around_apostrophe(bare) or [Word(bare, None)]

    def _around_apostrophe(self, word: str) -> list[Word]:
        """Split a word such as l'eau or John's into a clitic and its host, if both are entries."""
        for at in (index for index, letter in enumerate(word) if letter in _APOSTROPHES):
            for edge in (at, at + 1):
                halves = [Word(half, self._find(half)) for half in (word[:edge], word[edge:])]
                if all(half.entry for half in halves):
                    return halves
        return []


def _plain(text: str) -> str:
    """Fold Unicode variants and kinds of apostrophe and hyphen, to compare spellings."""
    return unicodedata.normalize("NFKC", text.translate(_TO_PLAIN))


def _is_mark(letter: str, keep: str) -> bool:
    """Say whether a character is punctuation or a like mark, and is not among those to `keep`."""
    category = unicodedata.category(letter)
    is_mark = category[0] == "P" or category == "Cf" or letter in f"<>|~{_APOSTROPHES}"
    return is_mark and letter not in keep and not _SYMBOL.match(letter)


def _stripped(token: str, keep: str) -> str:
    """Strip the marks from both ends of a token, except for those to `keep`."""
    return token.strip("".join(letter for letter in token if _is_mark(letter, keep)))
