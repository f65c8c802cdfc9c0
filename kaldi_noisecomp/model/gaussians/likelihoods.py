"""This module computes diagonal GMMs' log-likelihoods by a matrix product and a sum per mixture."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32

NEGLIGIBLE = -40
"""A log-likelihood this far below the best adds nothing, and would be slow as a denormal."""

_SCORES_AT_ONCE = 1 << 19


def frame_moments(frames: Array) -> Array:
    """Expand each frame x to x, x² and 1: (frames, dim) to (frames, 2 dim + 1)."""
    return np.hstack([frames, np.square(frames), np.ones((len(frames), 1), np.float32)])


def likelihood_rows(weights: Array, means: Array, variances: Array) -> Array:
    """Return the matrix that turns `frame_moments` into each Gaussian's weighted log-likelihood.

    It is (gaussians, 2 dim + 1). Axes of `means` and `variances` after the first are flattened.
    """
    means, variances = (part.reshape(len(weights), -1) for part in (means, variances))
    dim = means.shape[1]
    rows = np.empty((len(weights), 2 * dim + 1), np.float32)
    scaled = np.divide(means, variances, out=rows[:, :dim])
    np.divide(-0.5, variances, out=rows[:, dim:-1])
    costs = (np.log(variances) + scaled * means) @ np.ones(dim, np.float32)
    rows[:, -1] = np.log(np.maximum(weights, 1e-37)) - 0.5 * (costs + dim * np.log(2 * np.pi))
    return rows


def mixture_posteriors(rows: Array, moments: Array) -> Array:
    """Return the posterior of each Gaussian of one mixture at each frame, (gaussians, frames)."""
    posteriors: Array = rows @ moments.T
    posteriors -= posteriors.max(axis=0)
    np.exp(np.maximum(posteriors, NEGLIGIBLE, out=posteriors), out=posteriors)
    posteriors /= posteriors.sum(axis=0)
    return posteriors


def mixture_likelihoods(rows: Array, moments: Array) -> Array:
    """Return the log-likelihood of each frame under one mixture, (frames,)."""
    return frame_likelihoods((rows @ moments.T).T, np.ones(len(rows), np.float32))


def frame_likelihoods(scores: Array, priors: Array) -> Array:
    """Return each frame's log-likelihood under a mixture of parts with these `priors`, (frames,).

    `scores` are the log-likelihoods under each part, (frames, parts).
    """
    best = scores.max(axis=1)
    return as_float32(
        best + np.log(np.exp(np.maximum(scores - best[:, None], NEGLIGIBLE)) @ priors)
    )


def transformed(inputs: Array, transform: Array | None) -> Array:
    """Apply an affine `transform`, (dim, dim + 1), to each row of `inputs`; None leaves them be."""
    return (
        inputs if transform is None else as_float32(inputs @ transform[:, :-1].T + transform[:, -1])
    )


class PdfLikelihoods:
    """PdfLikelihoods computes the log-likelihood of every pdf, as `gmm-compute-likes` does.

    Gaussians are ordered by their rank within the pdf, and pdfs by falling size. The sum over
    each pdf is then a few additions of long slices, in place of a loop over pdfs.
    """

    def __init__(self, rows: Array, pdf_offsets: Indices) -> None:
        sizes = np.diff(pdf_offsets)
        by_size = np.argsort(-sizes, kind="stable")
        self._pdf_rows = np.argsort(by_size)
        counts = np.searchsorted(-sizes[by_size], -np.arange(sizes.max()))
        self._ranks = list(zip((np.cumsum(counts) - counts).tolist(), counts.tolist(), strict=True))
        firsts = pdf_offsets[by_size]
        self._order = np.concatenate([firsts[:count] + rank for rank, count in enumerate(counts)])
        self._rows = rows[self._order]
        self.frames_at_once = int(np.clip(_SCORES_AT_ONCE // len(rows), 48, 256))

    def compute(self, inputs: Array, gains: Array | None = None) -> Array:
        """Return the log-likelihoods of `inputs`, (frames, model dim), as (frames, pdfs).

        `gains`, (gaussians, frames), are added to the Gaussians' log-likelihoods before the sum
        over each pdf.
        """
        scores = self._rows @ frame_moments(inputs).T
        if gains is not None:
            scores += gains[self._order]
        best = scores[: len(self._pdf_rows)].copy()
        for start, count in self._ranks[1:]:
            np.maximum(best[:count], scores[start : start + count], out=best[:count])
        for start, count in self._ranks:
            scores[start : start + count] -= best[:count]
        np.exp(np.maximum(scores, NEGLIGIBLE, out=scores), out=scores)
        for start, count in self._ranks[1:]:
            scores[:count] += scores[start : start + count]
        best += np.log(scores[: len(best)])
        return as_float32(best[self._pdf_rows].T)
