"""This module defines what an alignment says, in seconds from the start of each utterance."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

SPOKEN, UNKNOWN, UNSPOKEN, FAILED = "spoken", "unknown", "unspoken", "failed"


class Interval(NamedTuple):
    """An interval is a word, a phone or a stretch of untranscribed sound."""

    label: str
    start: float
    end: float


class AlignedUtterance(NamedTuple):
    """An aligned utterance has the words that were said, and all phones with the pauses.

    `fit` is low where the transcript is wrong.
    """

    words: list[Interval]
    phones: list[Interval]
    fit: float


class TranscriptWord(NamedTuple):
    """A transcript word says what became of one word of a transcript.

    Attributes:
        line: The line of the transcript that it is on, from 1.
        status: `spoken`; `unknown` if the dictionary lacks it, so that it was guessed or
            aligned as spoken noise; `unspoken` if nobody says it; or `failed` if its utterance has
            no alignment.
        start, end: None unless it was aligned.
        confidence: The probability that it was said there. None with Kaldi's graph.
        start_uncertainty_ms, end_uncertainty_ms: The standard deviations of its boundaries.
    """

    word: str
    line: int
    status: str
    start: float | None = None
    end: float | None = None
    confidence: float | None = None
    start_uncertainty_ms: float | None = None
    end_uncertainty_ms: float | None = None


class TranscriptLine(NamedTuple):
    """A transcript line lasts from its first aligned word to its last.

    Attributes:
        status: `spoken`, `partly spoken`, `unspoken` or `failed`.
        confidence: The mean of its words' confidences.
    """

    text: str
    line: int
    status: str
    start: float | None = None
    end: float | None = None
    confidence: float | None = None


class Difference(NamedTuple):
    """A difference is a place where the speech and the transcript part.

    Attributes:
        kind: `unspoken` for a run of words that nobody says, or `untranscribed` for sound.
        start, end: The times of the sound. For words, those between their aligned neighbours.
        position: The number of the transcript's words that precede it.
        words: The words that nobody says.
    """

    kind: str
    start: float
    end: float
    position: int
    words: tuple[str, ...] = ()


@dataclass(frozen=True)
class Alignment:
    """An Alignment is the result of `align_data_dir`. Its tables are keyed by utterance.

    Attributes:
        utterances: Those that were aligned, each with `words`, `phones` and `fit`.
        failed: For each of the others, the reason.
        unknown_words: How often each word occurs that the dictionary lacks.
        words: Every word of each transcript, with its status, times and confidence.
        lines: The same for each line of each transcript.
        differences: The unspoken words and untranscribed sounds, of the utterances that have any.
        wrong_transcripts: The failed utterances whose transcripts seem to be another recording's.
        guesses: The pronunciations that the sound chose for unknown words, the most frequent first.
    """

    utterances: dict[str, AlignedUtterance]
    failed: dict[str, str]
    unknown_words: dict[str, int]
    words: dict[str, list[TranscriptWord]] = field(default_factory=dict)
    lines: dict[str, list[TranscriptLine]] = field(default_factory=dict)
    differences: dict[str, list[Difference]] = field(default_factory=dict)
    wrong_transcripts: list[str] = field(default_factory=list)
    guesses: dict[str, list[tuple[str, ...]]] = field(default_factory=dict)
