"""What alignment needs of a lang directory or a dictionary: the ways to say a transcript."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

NO_WORD = -1


class PhoneArc(NamedTuple):
    to: int
    phone: int
    """0 for none."""
    cost: float
    word: int = NO_WORD
    """The place in the transcript of a word that starts here."""


class PhoneGraph(NamedTuple):
    """It starts in state 0."""

    arcs: list[list[PhoneArc]]
    finals: dict[int, float]


class Lexicon(Protocol):
    files: list[Path]
    phones: dict[int, str]
    pause: int
    """The phone that may stand between words; 0 if there is none."""

    @property
    def entries(self) -> Collection[str]:
        """The words that it can say."""

    def graph(self, words: Sequence[str | None]) -> PhoneGraph:
        """None stands for an unknown word."""
