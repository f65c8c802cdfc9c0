"""This module defines what aligning needs of a lang directory or a dictionary."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

NO_WORD = -1
NOISE_PHONES = ("spn", "SPN", "<oov>", "<unk>", "nsn", "NSN")
"""These are the usual names of the phone for spoken noise, the likeliest first."""


class PhoneArc(NamedTuple):
    """A phone arc says one phone on the way to another state."""

    to: int
    phone: int
    """The phone's number, or 0 on an arc that says nothing."""
    cost: float
    word: int = NO_WORD
    """The place in the transcript of a word that starts here."""


class PhoneGraph(NamedTuple):
    """A phone graph holds the ways to say a transcript. It starts in state 0."""

    arcs: list[list[PhoneArc]]
    finals: dict[int, float]


class Way(NamedTuple):
    """A way to say something has its phones by name, without their places in the word."""

    phones: tuple[str, ...]
    cost: float = 0


class Reading(NamedTuple):
    """A reading is a run of pieces, such as the words of a number, each with its ways."""

    pieces: tuple[tuple[Way, ...], ...]
    cost: float = 0


class WordList(Protocol):
    """A word list knows the pronunciations of words, which needs no model."""

    files: list[Path]

    @property
    def entries(self) -> Collection[str]:
        """Return the words that can be said."""

    def ways(self, entry: str) -> list[Way]:
        """Return the pronunciations of an entry."""


class Lexicon(WordList, Protocol):
    """A lexicon also knows the model's numbers for the phones, and where pauses may stand."""

    phones: dict[int, str]
    pause: int
    """The phone that may stand between words; 0 if there is none."""

    def basis(self, words: Sequence[str | None]) -> object:
        """Return what the graph of these words depends on, for the store."""

    def graph(self, words: Sequence[str | None]) -> PhoneGraph:
        """Build the graph of a transcript, where None stands for an unknown word."""
