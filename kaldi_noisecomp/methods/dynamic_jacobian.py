"""Dynamic α-Jacobian adaptation (Cerisara, Junqua and Rigazio, Eq. 5-7)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..composition.grouping import GroupingOptions, group_gaussians
from ..environment.environment import Environment
from ..environment.options import EstimateKind
from ..settings import setting
from .jacobian import Jacobian, JacobianOptions


@dataclass(frozen=True)
class DynamicJacobianOptions(JacobianOptions, GroupingOptions):
    clusters: int = setting(3, "groups of Gaussians per state", low=1)
    max_alpha: float = setting(
        3.0, "limit on the size of alpha, where Eq. 7 divides by little", low=0
    )


class DynamicJacobian(Jacobian):
    """Jacobian adaptation, scaled so that one Gaussian of each cluster lands where PMC puts it."""

    Options = DynamicJacobianOptions
    estimate_kind = EstimateKind()  # its α lands on PMC, so it takes PMC's estimate

    def prepare(self) -> None:
        super().prepare()
        self.groups = group_gaussians(self.system, self.options.clusters, self.options.clustering)

    def operations(self) -> int:
        """Eq. 12, whose first term is Eq. 11."""
        dim, gaussians = self.system.front_end.dim, self.system.model.num_gaussians
        return (
            6 * len(self.groups.representatives) * dim**2 + gaussians * dim + super().operations()
        )

    def static_shifts(self, environment: Environment, out: Array | None = None) -> Array:
        labels, leaders = self.groups
        linear = super().static_shifts(environment, out)
        # Eq. 1 over Ṡ: with r = N_ref / Ṡ, log(1 - r + r N_tar / N_ref).
        growth = np.expm1(self.noise_change(environment).clip(-15, 60))[:, None]
        to_features = environment.bands(self.system.front_end).to_features / environment.exponent
        exact = to_features @ np.log1p(self.shares(environment)[:, :, leaders] * growth)
        estimate = linear[:, :, leaders]
        alpha = exact / np.where(np.abs(estimate) > 1e-12, estimate, np.float32(1e-12))
        alpha = alpha.clip(0, self.options.max_alpha)
        # What a limited α leaves undone is added to the whole cluster; otherwise it is zero.
        linear *= alpha.take(labels, axis=2)
        linear += (exact - alpha * estimate).take(labels, axis=2)
        return linear
