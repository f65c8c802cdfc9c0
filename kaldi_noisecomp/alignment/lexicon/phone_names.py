"""This module turns the names of phones into a model's numbers, which may depend on position."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache

from kaldi_noisecomp.model.mfa.layout import POSITIONS

_POSITION = re.compile(r"(?<=.)_[BEIS]$")


@cache
def without_position(phone: str) -> str:
    """Return a phone's name without the suffix that gives its place in a word."""
    return _POSITION.sub("", phone)


class PhoneNumbers:
    """PhoneNumbers finds the phones of a word in a table of symbols."""

    def __init__(self, phones: Mapping[int, str]) -> None:
        self.by_name = {_plain(name): number for number, name in phones.items() if number}

    def __call__(self, names: Sequence[str]) -> tuple[int, ...]:
        """Return the numbers of a word's phones, or nothing if the model lacks one.

        Each phone is marked with its place in the word, if the model has such phones.
        """
        begin, end, inside, alone = POSITIONS
        places = [begin, *[inside] * (len(names) - 2), end] if len(names) > 1 else [alone]
        known = self.by_name
        numbers = tuple(
            known.get(name + place) or known.get(name, 0)
            for name, place in zip(map(_plain, names), places, strict=False)
        )
        return numbers if all(numbers) else ()


def _plain(phone: str) -> str:
    return phone if phone.isascii() else unicodedata.normalize("NFC", phone)
