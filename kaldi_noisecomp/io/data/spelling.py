"""This module matches transcripts, as people write them, to the words of a dictionary."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

_APOSTROPHES = "'’‘ʼ′`´"
_TO_PLAIN = str.maketrans(_APOSTROPHES + "‐‑", "'" * len(_APOSTROPHES) + "--")
_BRACKETED = re.compile(r"(<.+>|\[.+\]|\{.+\})[.,;:!?]*")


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
        return [word for token in tokens for part in token.split() for word in self._split(part)]

    @cached_property
    def _by_plain_form(self) -> dict[str, str]:
        return {_plain(entry): entry for entry in sorted(self._entries)}

    def _find(self, text: str) -> str | None:
        """Return the dictionary's entry for `text`, matched exactly or else by its plain form."""
        return text if text in self._entries else self._by_plain_form.get(_plain(text))

    def _words_of(self, token: str) -> list[Word]:
        """Look a token up whole, then without its outer punctuation, and then in parts."""
        if bracketed := _BRACKETED.fullmatch(token):  # an event such as [laughter]
            return [Word(bracketed[1], self._find(bracketed[1]))]
        bare = _stripped(token, keep="")
        inner = _stripped(token, keep=_APOSTROPHES)
        one_sided = inner.rstrip(_APOSTROPHES), inner.lstrip(_APOSTROPHES)
        for form in (token, inner, *one_sided, bare):
            if (bare or form in self._entries) and (entry := self._find(form)):
                return [Word(form, entry)]
        if not bare:
            return []
        runs = groupby(bare, lambda letter: _is_mark(letter, keep=_APOSTROPHES))
        parts = ["".join(letters) for is_mark, letters in runs if not is_mark]
        if len(parts) > 1:
            words = [word for part in parts for word in self._split(part)]
            return words if any(word.entry for word in words) else [Word(bare, None)]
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
    """Fold case, Unicode variants and kinds of apostrophe and hyphen, to compare spellings."""
    return unicodedata.normalize("NFKC", text.translate(_TO_PLAIN)).casefold()


def _is_mark(letter: str, keep: str) -> bool:
    """Say whether a character is punctuation or a like mark, and is not among those to `keep`."""
    category = unicodedata.category(letter)
    is_mark = category[0] == "P" or category == "Cf" or letter in f"<>|~=+{_APOSTROPHES}"
    return is_mark and letter not in keep


def _stripped(token: str, keep: str) -> str:
    """Strip the marks from both ends of a token, except for those to `keep`."""
    return token.strip("".join(letter for letter in token if _is_mark(letter, keep)))
