"""What an alignment says, in seconds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Interval(NamedTuple):
    """A word or a phone, in seconds from the start of its utterance."""

    label: str
    start: float
    end: float


class AlignedUtterance(NamedTuple):
    """`phones` has the pauses too. `fit` is low where the transcript is wrong."""

    words: list[Interval]
    phones: list[Interval]
    fit: float


@dataclass(frozen=True)
class Alignment:
    """What `align_data_dir` found.

    Attributes:
        utterances: By key, each with `words`, `phones` and `fit`.
        failed: For each of the others, the reason.
        unknown_words: How often each word occurs that has no pronunciation.
    """

    utterances: dict[str, AlignedUtterance]
    failed: dict[str, str]
    unknown_words: dict[str, int]
