"""This module measures what a speaker's right words gain over any sound, with this model.

That differs widely with the model, the language and the noise, so the score of a gap and the
confidences are relative to it.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, evenly, run_starts, true_runs
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.decoding.transforms.aligned_frames import Alignments

from .scorer import Scorer


class Gains(NamedTuple):
    """Gains are log-likelihoods a frame, of the words of one speaker in one pass.

    Attributes:
        usual: What the words gain over any sound.
        contrast: What they gain over their own pdfs at arbitrary frames. Noise makes this small.
        shortfall: What more they would gain if each frame could choose among their pdfs. It is
            large where the model does not know the language or the way of speaking.
        frames: How much speech the earlier pass had aligned.
    """

    usual: float
    contrast: float
    shortfall: float
    frames: int

    @property
    def margin(self) -> float:
        """Return how far below the usual gain a run of right words may well fall."""
        by_contrast = tuned.MARGIN_BY_CONTRAST * min(self.contrast, tuned.MOST_CONTRAST)
        return max(by_contrast + tuned.MARGIN_BY_SHORTFALL * self.shortfall, tuned.LEAST_MARGIN)

    @property
    def gap_level(self) -> float:
        """Return what a gap is to gain over any sound."""
        return self.usual - self.margin


class _Stretch(NamedTuple):
    """A stretch is speech without a pause, and the pdfs of its states in turn."""

    key: str
    span: slice
    pdfs: Indices


def measured_gains(scorer: Scorer, alignments: Alignments) -> Gains:
    """Measure the gains on a sample of the aligned speech. With none, assume a poor fit.

    They are medians, so that some wrong words among the right ones do not matter.
    """
    if not (stretches := list(_stretches(alignments, scorer.system.is_silence))):
        return Gains(*tuned.ASSUMED_GAINS, 0)
    sample = [stretches[place] for place in evenly(len(stretches), tuned.MEASURED_STRETCHES)]
    rows = [_gains_of(stretch, scorer) for stretch in sample]
    by_state = np.repeat(rows, [len(stretch.pdfs) for stretch in sample], axis=0)
    usual, contrast, shortfall = np.median(by_state, axis=0).tolist()
    frames = int(sum(span.stop - span.start for _, span, _ in stretches))
    return Gains(usual, contrast, shortfall, frames)


def _stretches(alignments: Alignments, is_silence: Array) -> Iterator[_Stretch]:
    for key, pdfs in alignments.items():
        for start, stop in true_runs(~is_silence[pdfs]).tolist():
            edges = np.append(start + run_starts(pdfs[start:stop]), stop)
            pieces = max(1, round(len(edges) / tuned.STATES_IN_A_STRETCH))
            for first, last in pairwise(np.linspace(0, len(edges) - 1, pieces + 1, dtype=int)):
                yield _Stretch(key, slice(edges[first], edges[last]), pdfs[edges[first:last]])


def _gains_of(stretch: _Stretch, scorer: Scorer) -> tuple[float, float, float]:
    """Align a stretch anew with this pass's model, and return its gain, contrast and shortfall."""
    key, span, pdfs = stretch
    scores = scorer.of_pdfs(key, span, np.append(pdfs, np.flatnonzero(scorer.system.is_pause)))
    states, pauses = np.split(scores, [len(pdfs)])
    gains = states - scorer.as_any_sound(key, span, pauses).as_gap(0)
    gain = best_in_turn(gains) / gains.shape[1]
    return gain, gain - float(gains.mean()), float(gains.max(axis=0).mean()) - gain


def best_in_turn(gains: Array) -> float:
    """Return the best sum along a path through every state in turn, given (states, frames)."""
    sums = np.cumsum(gains, axis=1, dtype=np.float64)
    totals = sums[0]
    for row in sums[1:]:
        totals = row + np.append(-np.inf, np.maximum.accumulate(totals - row)[:-1])
    return float(totals[-1])
