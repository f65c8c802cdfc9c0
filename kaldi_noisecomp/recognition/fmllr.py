"""This module estimates fMLLR, the affine map of the features that best fits a model.

A full transform is updated row by row, as Gales describes.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, as_float32, evenly
from ..constants import fmllr as tuned
from ..gmm.posteriors import Posteriors
from ..io.kaldi.model import AcousticModel
from .options import TransformOptions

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

    With ξ = (x, 1), they are the count β, kᵢ = Σ γ μᵢ ξ / σᵢ² and Gᵢ = Σ γ ξ ξᵀ / σᵢ².
    """

    def __init__(self, dim: int) -> None:
        self.count = 0.0
        self._linear = np.zeros((dim, dim + 1))
        self._scatters = np.zeros((dim, dim + 1, dim + 1))

    def add(
        self, model: AcousticModel, inputs: Array, posteriors: Posteriors, weights: Array
    ) -> None:
        """Accumulate untransformed `inputs`, (frames, dim), with `weights`, (frames,)."""
        precisions = 1 / model.variances[posteriors.gaussians]
        pulls = posteriors.expectation(precisions * model.means[posteriors.gaussians])
        extended = with_ones(inputs)
        self.count += float(weights.sum())
        self._linear += (pulls.T * weights) @ extended
        self._scatters += weighted_scatters(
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
        self._linear += (precisions * means).T @ extended
        self._scatters += weighted_scatters(extended, precisions)
        self._scatters[:, rows, rows] += precisions.T @ variances

    def solve(self, options: TransformOptions) -> Array | None:
        """Return the transform, (dim, dim + 1), or None where the data does not determine it."""
        if self.count <= options.min_count:
            return None
        kind = options.fmllr_update_type
        with np.errstate(all="ignore"):
            transform = self._full() if kind == "full" else self._diagonal(kind)
        return as_float32(transform) if np.isfinite(transform).all() else None

    def _diagonal(self, kind: str) -> Array:
        """Solve for a transform of the `kind` "diag", "offset" or "none".

        Each row's offset follows from its scale, which is the root of a quadratic.
        """
        rows, scatters, linear = np.arange(len(self._linear)), self._scatters, self._linear
        xx, x1, ones = scatters[rows, rows, rows], scatters[rows, rows, -1], scatters[:, -1, -1]
        scales = np.ones(len(rows))
        if kind == "diag":
            a, b = xx - x1**2 / ones, linear[rows, rows] - x1 * linear[:, -1] / ones
            scales = (b + np.sqrt(b**2 + 4 * a * self.count)) / (2 * a)
        offsets = (linear[:, -1] - scales * x1) / ones * (kind != "none")
        return np.column_stack([np.diag(scales), offsets])

    def _full(self) -> Array:
        """Solve for a full transform row by row. It is NaN if the statistics are near singular."""
        if not is_well_conditioned(self._scatters):
            return np.full(self._linear.shape, np.nan)
        dim, inverses = len(self._linear), np.linalg.inv(self._scatters)
        least_squares = np.einsum("iab,ib->ia", inverses, self._linear)
        transform = np.eye(dim, dim + 1)
        for _ in range(tuned.ITERATIONS):
            cofactors = np.linalg.inv(transform[:, :dim]).T
            for row in range(dim):
                cofactor = cofactors[row].copy()
                direction = inverses[row, :, :dim] @ cofactor
                e1, e2 = direction[:dim] @ cofactor, least_squares[row, :dim] @ cofactor
                # Of the quadratic's two roots, that with the sign of e2 has the higher likelihood.
                root = np.copysign(np.sqrt(e2 * e2 + 4 * e1 * self.count), e2)
                new = (root - e2) / (2 * e1) * direction + least_squares[row]
                moved = cofactors @ (new - transform[row])[:dim]
                cofactors -= (moved / (1 + moved[row]))[:, None] * cofactor  # Sherman-Morrison
                transform[row] = new
        return transform
