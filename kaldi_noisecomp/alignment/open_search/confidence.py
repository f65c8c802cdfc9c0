"""This module estimates how probable it is that each aligned word was said where it stands.

Leaving the transcript costs so much that a short wrong word is usually aligned all the same. So
the graph's posteriors are too sure, and a logistic regression weighs the evidence instead.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...constants import alignment as tuned
from .boundaries import Boundaries
from .segments import Segments


def confidences(segments: Segments, boundaries: Boundaries, gains: Array) -> Array:
    """Return for each phone the confidence of its word, or 0 outside words.

    `gains` has each frame's log-likelihood on the best path, less that in a gap.
    """
    in_word = np.flatnonzero(segments.phones["word"] >= 0)
    _, firsts, of_phone, counts = np.unique(
        segments.phones["word"][in_word], return_index=True, return_inverse=True, return_counts=True
    )
    edges = np.array([in_word[firsts], in_word[firsts] + counts])
    starts, stops = segments.edges[edges]
    so_far = np.concatenate([[0], np.cumsum(gains, dtype=np.float64)])
    gain, frames, prior = so_far[stops] - so_far[starts], stops - starts, tuned.USUAL_GAIN_FRAMES
    log_odds = (
        tuned.CONFIDENCE_BIAS
        + tuned.CONFIDENCE_BY_GAIN * gain / np.sqrt(frames)
        + tuned.CONFIDENCE_BY_LEVEL
        * (gain.sum() + prior * tuned.USUAL_GAIN)
        / (frames.sum() + prior)
        + tuned.CONFIDENCE_BY_DEVIATION * np.log(boundaries.deviations[edges]).mean(axis=0)
    )
    is_said, is_here = (1 + np.tanh(log_odds / 2)) / 2, boundaries.shares[edges].max(axis=0)
    by_phone = np.zeros(len(segments.phones))
    by_phone[in_word] = (is_said * is_here)[of_phone]
    return by_phone
