"""Fixed α-Jacobian adaptation (Cerisara, Junqua and Rigazio, Eq. 4)."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Array, as_float32
from ..settings import setting
from .jacobian import Jacobian, JacobianOptions


@dataclass(frozen=True)
class AlphaJacobianOptions(JacobianOptions):
    alpha: float = setting(
        3.0, "noise over-estimation factor; --dev-data chooses it", low=0.01, high=1e4
    )


class AlphaJacobian(Jacobian):
    """Jacobian adaptation with the training noise over-estimated by a fixed factor."""

    Options = AlphaJacobianOptions

    def boosted(self, shares: Array) -> Array:
        """α N_ref / (S + α N_ref)."""
        alpha = self.options.alpha
        return as_float32(alpha * shares / (1 + (alpha - 1) * shares))
