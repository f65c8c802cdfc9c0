"""This kernel scores every pdf of a model at every frame, several times as fast as NumPy does."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.compiled.cache import compiled
from kaldi_noisecomp.base.compiled.functions import affine, log_sum_exp
from kaldi_noisecomp.base.compiled.lanes import LANES, empty_sheets, store
from kaldi_noisecomp.model.gaussians.likelihoods import frame_likelihoods

from .path import Chunk, UnscoredFrames

_GAUSSIANS_AT_ONCE = 48  # whose scores stay in the fastest cache
_MODELS_KEPT = 8


def scored(chunk: Chunk) -> Array:
    """Return the log-likelihoods of a chunk of frames, (pdfs, frames)."""
    if not isinstance(chunk, UnscoredFrames):
        return chunk.T
    inputs, rows, offsets = as_float32(chunk.inputs), chunk.rows, np.array(chunk.pdf_offsets, "i8")
    moments, scores = empty_sheets(2 * inputs.shape[1]), empty_sheets(len(offsets) - 1)
    gaussians = empty_sheets(int(np.diff(offsets).max()))
    out = np.empty((len(scores), len(inputs)), np.float32)
    moments[:] = 0  # stray bits in the lanes past the last frame could be slow denormals
    _score(inputs, rows, offsets, moments, gaussians, scores, out)
    return out


class Mixture:
    """A mixture weights all pdfs of a model by their positive `priors`, (pdfs,)."""

    def __init__(self, priors: Array) -> None:
        self._priors = priors
        self._weighted: dict[int, tuple[Array, Array]] = {}

    def likelihoods(self, chunk: Chunk) -> Array:
        """Return the log-likelihood of each frame of a chunk, (frames,)."""
        if not isinstance(chunk, UnscoredFrames):
            return frame_likelihoods(chunk, self._priors)
        # Weighted Gaussians can be summed in any groups, and large groups need few logarithms.
        groups = np.append(np.arange(0, len(chunk.rows), _GAUSSIANS_AT_ONCE), len(chunk.rows))
        sums = scored(UnscoredFrames(chunk.inputs, self._weighted_rows(chunk), groups))
        return frame_likelihoods(sums.T, np.ones(len(sums), np.float32))

    def _weighted_rows(self, chunk: UnscoredFrames) -> Array:
        """Return a chunk's Gaussians with the priors in their weights, keeping a few models'."""
        if id(chunk.rows) not in self._weighted:
            if len(self._weighted) == _MODELS_KEPT:
                self._weighted.clear()
            rows = chunk.rows.copy()
            rows[:, -1] += np.log(self._priors).repeat(np.diff(chunk.pdf_offsets))
            self._weighted[id(chunk.rows)] = chunk.rows, rows  # held, so that no other gets its id
        return self._weighted[id(chunk.rows)][1]


@compiled
def _score(
    inputs: Array,
    rows: Array,
    offsets: Indices,
    moments: Array,
    gaussians: Array,
    scores: Array,
    out: Array,
) -> None:
    dim = inputs.shape[1]
    for first in range(0, len(inputs), LANES):
        lanes = min(LANES, len(inputs) - first)
        for lane in range(lanes):
            for i in range(dim):
                value = inputs[first + lane, i]
                moments[i, lane], moments[dim + i, lane] = value, value * value
        for pdf in range(len(scores)):
            affine(rows[offsets[pdf] : offsets[pdf + 1]], moments, gaussians, 1.0)
            store(scores, pdf, log_sum_exp(gaussians, offsets[pdf + 1] - offsets[pdf]))
            for lane in range(np.uint64(lanes)):
                out[pdf, np.uint64(first) + lane] = scores[pdf, lane]
