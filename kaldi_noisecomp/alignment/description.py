"""This module says in seconds and in words what a path makes of its transcript."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.io.kaldi.transitions import TransitionModel

from .lexicon.lexicon import NO_WORD
from .lexicon.vocabulary import Vocabulary
from .results import (
    FAILED,
    SPOKEN,
    UNKNOWN,
    UNSPOKEN,
    AlignedUtterance,
    Difference,
    Interval,
    TranscriptLine,
    TranscriptWord,
)
from .search.hmms import reordered
from .search.timed_path import UNTRANSCRIBED, TimedPath
from .transcripts import Transcript


class Guess(NamedTuple):
    """A guess is the pronunciation that the sound chose for a word at a place, or for its part."""

    place: int
    text: str
    phones: tuple[str, ...]


class Aligned(NamedTuple):
    """Aligned holds all that is known of one aligned utterance. Its ids are in Kaldi's order."""

    transition_ids: Indices
    utterance: AlignedUtterance
    words: list[TranscriptWord]
    differences: list[Difference]
    word_of_phone: list[int]
    """Each phone's word as a place in the transcript, or `NO_WORD` or `UNTRANSCRIBED`."""
    guesses: list[Guess]
    edge_uncertainties_ms: list[float] | None = None
    """The standard deviation of each phone's start and then of the last end, if those are known."""


class Describer(NamedTuple):
    """A describer knows the model's phones, and how long a frame is."""

    transitions: TransitionModel
    vocabulary: Vocabulary
    frame_ms: float

    def phones_of(self, path: TimedPath) -> Indices:
        ids = path.transition_ids
        return np.asarray(self.transitions.phones[ids[self.transitions.ends_phone[ids]]])

    def aligned(
        self, path: TimedPath, transcript: Transcript, fit: float, seconds: float
    ) -> Aligned:
        """Describe the path of an utterance that lasts so many `seconds`, or 0 if unknown."""
        ids, digits = path.transition_ids, 3 if (path.edges % 1).any() else 6
        times = (path.edges * (self.frame_ms / 1000)).round(digits).tolist()
        if max(times[-2], times[-1] - self.frame_ms / 1000) < seconds < times[-1]:
            times[-1] = seconds  # with --snip-edges=false, the last frame can outlast the sound
        symbols = self.phones_of(path).tolist()
        phones = [
            Interval(self.vocabulary.phones[symbol], *span)
            for symbol, span in zip(symbols, pairwise(times), strict=True)
        ]
        words = self._words(path, transcript, times)
        said = [Interval(w.word, w.start, w.end) for w in words if w.start is not None and w.end]
        return Aligned(
            reordered(ids, self.transitions),
            AlignedUtterance(said, phones, fit),
            words,
            list(_differences(path.words.tolist(), times, transcript)),
            path.words.tolist(),
            [
                Guess(place, *guess)
                for place, first, stop in _runs(path.words.tolist())
                if place >= 0 and not transcript.words[place].is_known
                for guess in self.vocabulary.guesses_in(
                    transcript.words[place], symbols[first:stop]
                )
            ],
            None if path.deviations is None else _milliseconds(path.deviations, self.frame_ms),
        )

    def _words(
        self, path: TimedPath, transcript: Transcript, times: Sequence[float]
    ) -> list[TranscriptWord]:
        words = [
            word._replace(status=UNSPOKEN, confidence=0.0) for word in failed_words(transcript)
        ]
        for place, first, stop in _runs(path.words.tolist()):
            if place < 0:
                continue
            status = SPOKEN if transcript.words[place].is_known else UNKNOWN
            word = TranscriptWord(*words[place][:2], status, times[first], times[stop])
            if path.confidences is not None and path.deviations is not None:
                word = word._replace(
                    confidence=round(float(path.confidences[first]), 4),
                    start_uncertainty_ms=round(float(path.deviations[first]) * self.frame_ms, 1),
                    end_uncertainty_ms=round(float(path.deviations[stop]) * self.frame_ms, 1),
                )
            words[place] = word
        return words


def failed_words(transcript: Transcript) -> list[TranscriptWord]:
    """Return the words of an utterance that has no alignment."""
    return [
        TranscriptWord(word.written, line, FAILED)
        for word, line in zip(transcript.words, transcript.line_numbers, strict=True)
    ]


def transcript_lines(
    transcript: Transcript, words: Sequence[TranscriptWord]
) -> list[TranscriptLine]:
    """Give each line the times of its words. A line of punctuation alone counts as unspoken."""
    by_line = {number: list(run) for number, run in groupby(words, lambda word: word.line)}
    lines = []
    for number, text in transcript.lines.items():
        written = by_line.get(number, [])
        said = [word for word in written if word.start is not None]
        scores = [word.confidence for word in written if word.confidence is not None]
        confidence = round(fmean(scores), 4) if scores else None
        if said:
            status = SPOKEN if len(said) == len(written) else f"partly {SPOKEN}"
            lines.append(
                TranscriptLine(text, number, status, said[0].start, said[-1].end, confidence)
            )
        else:
            status = written[0].status if written else UNSPOKEN
            lines.append(TranscriptLine(text, number, status, confidence=confidence))
    return lines


def _milliseconds(frames: Array, frame_ms: float) -> list[float]:
    return [round(count * frame_ms, 1) for count in frames.tolist()]


def _runs(values: Sequence[int]) -> Iterator[tuple[int, int, int]]:
    """Yield each run of equal values as the value, its first index and the index after it."""
    first = 0
    for value, run in groupby(values):
        stop = first + len(list(run))
        yield value, first, stop
        first = stop


def _differences(
    of_phone: Sequence[int], times: Sequence[float], transcript: Transcript
) -> Iterator[Difference]:
    """Yield what lies between each two aligned words: first any sound, and then any words."""
    position, since, sounds = 0, 0, []
    past_end = len(transcript.words), len(of_phone), len(of_phone)
    for place, first, stop in [*_runs(of_phone), past_end]:
        if place == UNTRANSCRIBED:
            sounds.append((times[first], times[stop]))
        elif place != NO_WORD:
            if sounds:
                yield Difference("untranscribed", sounds[0][0], sounds[-1][1], position)
            if skipped := tuple(word.written for word in transcript.words[position:place]):
                yield Difference(UNSPOKEN, times[since], times[first], position, skipped)
            position, since, sounds = place + 1, stop, []
