"""This module draws uncertain boundaries toward the usual durations of their phones.

With Kaldi's scale on the self-loops, the HMMs all but ignore durations. The model's transitions
still record them, and they are the best evidence left where noise masks a boundary.
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.alignment.search.hmms import Hmms
from kaldi_noisecomp.base.arrays import Array, in_order
from kaldi_noisecomp.base.constants import alignment as tuned

from .boundaries import Boundaries
from .segments import Segments

_SWEEPS = 30  # an edge's pull fades within a few phones


def settled_edges(segments: Segments, boundaries: Boundaries, hmms: Hmms) -> Array:
    """Return the edges b, in frames, that minimise Σ (b - mean)² / variance + Σ (d - t)² / τ².

    Here d is the duration of a word's phone, t is its usual one at the utterance's rate of speech,
    and τ is a share of t. The edges rise by at least a frame, and the first and last do not move.
    """
    means, in_word = boundaries.means, segments.phones["word"] >= 0
    lasting = np.diff(means)
    usual = np.add.reduceat(hmms.usual_frames[segments.transition_ids], segments.edges[:-1])
    prior = tuned.USUAL_RATE_FRAMES
    usual *= (lasting[in_word].sum() + prior) / (usual[in_word].sum() + prior)
    # A phone far from its usual length was probably drawn out, and so pulls less.
    pulls = in_word / ((tuned.DURATION_SPREAD * usual) ** 2 + ((lasting - usual) / 2) ** 2)
    weights, before, after = boundaries.deviations[1:-1] ** -2, pulls[:-1], pulls[1:]
    edges = means.copy()
    for _ in range(_SWEEPS):  # Jacobi's method, which spares the import of SciPy
        wanted = before * (edges[:-2] + usual[:-1]) + after * (edges[2:] - usual[1:])
        edges[1:-1] = (weights * means[1:-1] + wanted) / (weights + before + after)
    return in_order(edges, 1)
