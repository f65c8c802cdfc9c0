"""This module estimates how probable it is that each aligned word was said where it stands.

Leaving the transcript costs so much that a short wrong word is usually aligned all the same. So
the graph's posteriors are too sure, and a logistic regression weighs the evidence instead.
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import alignment as tuned

from .boundaries import Boundaries
from .gains import Gains
from .segments import Segments


def confidences(
    segments: Segments, boundaries: Boundaries, gains: Array, usual: Gains, unprompted: Indices
) -> Array:
    """Return for each phone the confidence of its word, or 0 outside words.

    `gains` has what each frame gains over any sound on the best path, and `usual` what the
    speaker's words do. A word that is not among the `unprompted` ones was nearly left out.
    """
    in_word = np.flatnonzero(segments.phones["word"] >= 0)
    words, firsts, of_phone, counts = np.unique(
        segments.phones["word"][in_word], return_index=True, return_inverse=True, return_counts=True
    )
    edges = np.array([in_word[firsts], in_word[firsts] + counts])
    starts, stops = segments.edges[edges]
    so_far = np.concatenate([[0], np.cumsum(gains, dtype=np.float64)])
    frames, prior = stops - starts, tuned.USUAL_GAIN_FRAMES
    expected = (usual.frames * usual.usual + prior * tuned.USUAL_GAIN) / (usual.frames + prior)
    surplus = (so_far[stops] - so_far[starts] - frames * expected) / usual.margin
    log_odds = (
        tuned.CONFIDENCE_BIAS
        + tuned.CONFIDENCE_BY_SURPLUS * surplus / np.sqrt(frames)
        + tuned.CONFIDENCE_BY_LENGTH * np.sqrt(frames)
        + tuned.CONFIDENCE_BY_SHORTFALL * usual.shortfall
        + tuned.CONFIDENCE_BY_DEVIATION * np.log(boundaries.deviations[edges]).mean(axis=0)
    )
    is_said, is_here = (1 + np.tanh(log_odds / 2)) / 2, boundaries.shares[edges].max(axis=0)
    is_said *= np.where(np.isin(words, unprompted), 1, tuned.PROMPTED_CONFIDENCE)
    by_phone = np.zeros(len(segments.phones))
    by_phone[in_word] = (is_said * is_here)[of_phone]
    return by_phone
