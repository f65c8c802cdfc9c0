"""This module decides which words are doubtful, and how doubtful a whole recording is."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_noisecomp.alignment.description import Aligned
from kaldi_noisecomp.alignment.results import SPOKEN, UNKNOWN, UNSPOKEN, TranscriptWord
from kaldi_noisecomp.base.constants import alignment as tuned


def is_doubtful(word: TranscriptWord) -> bool:
    """Say whether a word was aligned with a low confidence."""
    has_confidence = word.status == SPOKEN and word.confidence is not None
    return has_confidence and (word.confidence or 0) < tuned.LEAST_CONFIDENCE


@dataclass
class Doubts:
    """Doubts counts what may be wrong in the utterances of one recording."""

    aligned: int = 0
    failed: int = 0
    doubtful: int = 0
    unknown: int = 0
    unspoken: int = 0
    untranscribed: int = 0
    words: float = 0
    """The transcripts' words, and those that untranscribed stretches would hold."""
    wrong_words: float = 0
    """How many of `words` are expected to be wrong."""
    summed_fits: float = 0
    has_confidences: bool = True

    @property
    def share(self) -> float:
        """Return the share of the words that are expected to be wrong."""
        return self.wrong_words / max(self.words, 1)

    @property
    def rank(self) -> tuple[float, float]:
        """Return a key that sorts the most doubtful first. Without confidences, the fit decides."""
        return -self.share, self.summed_fits / max(self.aligned, 1)

    def add_failed(self, words: int) -> None:
        self.failed += 1
        self._add_words(max(words, 1), 0)

    def add_aligned(self, aligned: Aligned) -> None:
        self.aligned += 1
        self.summed_fits += aligned.utterance.fit
        self.has_confidences &= aligned.edge_uncertainties_ms is not None
        for word in aligned.words:
            self.doubtful += is_doubtful(word)
            self.unknown += word.status == UNKNOWN
            self.unspoken += word.status == UNSPOKEN
            confidence = (
                tuned.UNKNOWN_WORD_CONFIDENCE if word.status == UNKNOWN else word.confidence
            )
            self._add_words(1, 1 if confidence is None else confidence)
        for kind, start, end, *_ in aligned.differences:
            if kind != UNSPOKEN:
                self.untranscribed += 1
                self._add_words(tuned.UNTRANSCRIBED_WORDS_A_SECOND * (end - start), 0)

    def _add_words(self, count: float, confidence: float) -> None:
        self.words += count
        self.wrong_words += count * (1 - confidence)
