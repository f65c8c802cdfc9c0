"""This module implements dynamic α-Jacobian adaptation (Cerisara, Junqua and Rigazio, Eq. 5-7)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.composition.grouping import GroupingOptions, group_gaussians
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.options import EstimateKind

from .jacobian import Jacobian, JacobianOptions


@dataclass(frozen=True)
class DynamicJacobianOptions(JacobianOptions, GroupingOptions):
    """These options add the clusters and the limit on α to those of `jacobian`."""

    clusters: int = setting(3, "groups of Gaussians per state", low=1)
    max_alpha: float = setting(
        3.0, "limit on the size of alpha, where Eq. 7 divides by little", low=0
    )


class DynamicJacobian(Jacobian):
    """This Jacobian adaptation scales each cluster's step so that one member matches PMC."""

    Options = DynamicJacobianOptions
    estimate_kind = EstimateKind()  # α reproduces PMC, so PMC's noise estimate suits it

    def prepare(self) -> None:
        super().prepare()
        self.groups = group_gaussians(self.system, self.options.clusters, self.options.clustering)

    def operations(self) -> int:
        """Return the operation count of Eq. 12, whose first term is Eq. 11."""
        dim, gaussians = self.system.front_end.dim, self.system.model.num_gaussians
        return (
            6 * len(self.groups.representatives) * dim**2 + gaussians * dim + super().operations()
        )

    def static_shifts(self, environment: Environment, out: Array | None = None) -> Array:
        """Return the Jacobian's shifts of the static means, scaled by each cluster's α (Eq. 7)."""
        labels, leaders = self.groups
        linear = super().static_shifts(environment, out)
        # Eq. 1 less log Ṡ: with r = N_ref / Ṡ, log(1 - r + r N_tar / N_ref).
        growth = np.expm1(self.noise_change(environment).clip(-15, 60))[:, None]
        to_features = environment.bands(self.system.front_end).to_features / environment.exponent
        exact = to_features @ np.log1p(self.shares(environment)[:, :, leaders] * growth)
        estimate = linear[:, :, leaders]
        alpha = exact / np.where(np.abs(estimate) > 1e-12, estimate, np.float32(1e-12))
        alpha = alpha.clip(0, self.options.max_alpha)
        # Where α was clipped, the rest of the leader's PMC shift is added to the whole cluster.
        linear *= alpha.take(labels, axis=2)
        linear += (exact - alpha * estimate).take(labels, axis=2)
        return linear
