"""This module estimates MLLR of the means with one regression matrix (Leggetter and Woodland)."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.gaussians.posteriors import Posteriors

from .fmllr import is_well_conditioned, weighted_scatters, with_ones


class MllrStats:
    """This class accumulates the statistics of MLLR and solves for the transform.

    With ξ = (μ, 1), they are kᵢ = Σ γ xᵢ ξ / σᵢ² and Gᵢ = Σ γ ξ ξᵀ / σᵢ². Row i is Gᵢ⁻¹ kᵢ.
    """

    def __init__(self, dim: int) -> None:
        self.count = 0
        self._linear = np.zeros((dim, dim + 1))
        self._scatters = np.zeros((dim, dim + 1, dim + 1))

    def add(self, model: AcousticModel, inputs: Array, posteriors: Posteriors) -> None:
        used = posteriors.values > 1e-4
        gaussians = posteriors.gaussians[used]
        weights = posteriors.values[used, None] / model.variances[gaussians]
        extended = with_ones(model.means[gaussians])
        self.count += len(inputs)
        self._linear += (weights * inputs[posteriors.frames[used]]).T @ extended
        self._scatters += weighted_scatters(extended, weights)

    def solve(self, min_count: float) -> Array | None:
        """Return the transform, (dim, dim + 1), or None where the data does not determine it."""
        if self.count <= min_count or not is_well_conditioned(self._scatters):
            return None
        return as_float32(np.linalg.solve(self._scatters, self._linear[:, :, None])[:, :, 0])
