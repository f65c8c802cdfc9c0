"""This module estimates fMLLR, the affine map of the features that best fits a model.

A full transform is updated row by row, as Gales describes.
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32, evenly
from kaldi_noisecomp.base.constants import fmllr as tuned
from kaldi_noisecomp.base.constants import rooms
from kaldi_noisecomp.decoding.options import TransformOptions
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.gaussians.posteriors import Posteriors

_WORST_CONDITION = 1e10


def with_ones(rows: Array) -> Array:
    """Append a column of ones to a matrix."""
    return np.hstack([rows, np.ones((len(rows), 1))])


def weighted_scatters(points: Array, weights: Array) -> Array:
    """Return Σₜ weights[t, i] pointsₜ pointsₜᵀ for each i, (weights' columns, size, size)."""
    return np.stack([(points.T * column) @ points for column in weights.T])


def is_well_conditioned(scatters: Array) -> bool:
    return bool(np.isfinite(scatters).all() and np.linalg.cond(scatters).max() < _WORST_CONDITION)


class FmllrStats:
    """This class accumulates the statistics of fMLLR and solves for the transform.

    With ξ = (x, 1), they are the count β, kᵢ = Σ γ μᵢ ξ / σᵢ² and Gᵢ = Σ γ ξ ξᵀ / σᵢ². In a room
    ξ = (x, 1, p), where p holds `past_size` values that describe the sound before the frame.
    """

    def __init__(self, dim: int, past_size: int = 0) -> None:
        self.count, size = 0.0, dim + 1 + past_size
        self.linear, self.scatters = np.zeros((dim, size)), np.zeros((dim, size, size))

    def add(
        self,
        model: AcousticModel,
        inputs: Array,
        posteriors: Posteriors,
        weights: Array,
        past: Array | None = None,
    ) -> None:
        """Accumulate untransformed `inputs`, (frames, dim), with `weights`, (frames,)."""
        precisions = 1 / model.variances[posteriors.gaussians]
        pulls = posteriors.expectation(precisions * model.means[posteriors.gaussians])
        extended = with_ones(inputs) if past is None else np.hstack([with_ones(inputs), past])
        self.count += float(weights.sum())
        self.linear += (pulls.T * weights) @ extended
        self.scatters += weighted_scatters(
            as_float32(extended), as_float32(posteriors.expectation(precisions) * weights[:, None])
        )

    def add_prior(self, model: AcousticModel, weights: Array, frames: float) -> None:
        """Add `frames` imaginary frames drawn from the Gaussians, in the shares `weights`.

        Such frames are best fitted by the identity, so the transform is drawn toward it.
        """
        some = evenly(len(weights), tuned.PRIOR_GAUSSIANS)
        means, variances, shares = model.means[some], model.variances[some], weights[some]
        precisions = as_float32(frames * shares[:, None] / shares.sum() / variances)
        extended, rows = as_float32(with_ones(means)), np.arange(model.dim)
        self.count += frames
        plain = slice(model.dim + 1)
        self.linear[:, plain] += (precisions * means).T @ extended
        self.scatters[:, plain, plain] += weighted_scatters(extended, precisions)
        self.scatters[:, rows, rows] += precisions.T @ variances

    def merge(self, other: FmllrStats, weight: float) -> None:
        """Add `weight` times the statistics of `other`."""
        self.count += weight * other.count
        self.linear += weight * other.linear
        self.scatters += weight * other.scatters

    def solve(
        self, options: TransformOptions, start: Array | None = None, iterations: int = 0
    ) -> Array | None:
        """Return the transform, (dim, size of ξ), or None where the data does not determine it.

        A full transform may be given a `start`, and fewer `iterations` than Kaldi makes.
        """
        if self.count <= options.min_count or not np.isfinite(self.scatters).all():
            return None
        kind = options.fmllr_update_type
        with np.errstate(all="ignore"):
            linear, scatters, pulls, couplings = self._without_past()
            if kind == "full":
                plain = _full(linear, scatters, self.count, start, iterations or tuned.ITERATIONS)
            else:
                plain = _diagonal(linear, scatters, self.count, kind)
            transform = np.hstack([plain, pulls - np.einsum("ipa,ia->ip", couplings, plain)])
        return as_float32(transform) if np.isfinite(transform).all() else None

    def _without_past(self) -> tuple[Array, Array, Array, Array]:
        """Eliminate the past's weights, and return k and G for the rest (Eq. 3 of docs/rooms.md).

        Given the rest w of row i, its best weights are `pulls[i] - couplings[i] @ w`. Those two
        are returned too, as (dim, past size) and (dim, past size, dim + 1).
        """
        linear, scatters = self.linear, self.scatters
        plain, past = slice(len(linear) + 1), slice(len(linear) + 1, None)
        # The ridge counts in frames, so that it suits any model's variances.
        ridge = rooms.RIDGE * scatters[:, len(linear), len(linear)] / self.count
        held = scatters[:, past, past] + ridge[:, None, None] * np.eye(linear[:, past].shape[1])
        couplings = np.linalg.solve(held, scatters[:, past, plain])
        pulls = np.linalg.solve(held, linear[:, past, None])
        across = scatters[:, plain, past]
        return (
            linear[:, plain] - (across @ pulls)[:, :, 0],
            scatters[:, plain, plain] - across @ couplings,
            pulls[:, :, 0],
            couplings,
        )


def _diagonal(linear: Array, scatters: Array, count: float, kind: str) -> Array:
    """Solve for a transform of the `kind` "diag", "offset" or "none".

    Each row's offset follows from its scale, which is the root of a quadratic.
    """
    rows = np.arange(len(linear))
    xx, x1, ones = scatters[rows, rows, rows], scatters[rows, rows, -1], scatters[:, -1, -1]
    scales = np.ones(len(rows))
    if kind == "diag":
        a, b = xx - x1**2 / ones, linear[rows, rows] - x1 * linear[:, -1] / ones
        scales = (b + np.sqrt(b**2 + 4 * a * count)) / (2 * a)
    offsets = (linear[:, -1] - scales * x1) / ones * (kind != "none")
    return np.column_stack([np.diag(scales), offsets])


def _full(
    linear: Array, scatters: Array, count: float, start: Array | None, iterations: int
) -> Array:
    """Solve for a full transform row by row. It is NaN if the statistics are near singular."""
    if not is_well_conditioned(scatters):
        return np.full(linear.shape, np.nan)
    dim, inverses = len(linear), np.linalg.inv(scatters)
    least_squares = np.einsum("iab,ib->ia", inverses, linear)
    transform = np.eye(dim, dim + 1) if start is None else start.astype(np.float64)
    for _ in range(iterations):
        cofactors = np.linalg.inv(transform[:, :dim]).T
        for row in range(dim):
            cofactor = cofactors[row].copy()
            direction = inverses[row, :, :dim] @ cofactor
            e1, e2 = direction[:dim] @ cofactor, least_squares[row, :dim] @ cofactor
            # Of the quadratic's two roots, that with the sign of e2 has the higher likelihood.
            root = np.copysign(np.sqrt(e2 * e2 + 4 * e1 * count), e2)
            new = (root - e2) / (2 * e1) * direction + least_squares[row]
            moved = cofactors @ (new - transform[row])[:dim]
            cofactors -= (moved / (1 + moved[row]))[:, None] * cofactor  # Sherman-Morrison
            transform[row] = new
    return transform
