"""This module implements fixed α-Jacobian adaptation (Cerisara, Junqua and Rigazio, Eq. 4)."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.settings import setting

from .jacobian import Jacobian, JacobianOptions


@dataclass(frozen=True)
class AlphaJacobianOptions(JacobianOptions):
    """These options add the fixed factor α to those of `jacobian`."""

    alpha: float = setting(
        3.0,
        "noise over-estimation factor; --dev-data chooses it",
        low=0.01,
        high=1e4,
        candidates=(1.0, 1.5, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0),
    )


class AlphaJacobian(Jacobian):
    """This Jacobian adaptation over-estimates the training noise by a fixed factor α."""

    Options = AlphaJacobianOptions

    def boosted(self, shares: Array) -> Array:
        """Return α N_ref / (S + α N_ref), given the shares N_ref / (S + N_ref)."""
        alpha = self.options.alpha
        return as_float32(alpha * shares / (1 + (alpha - 1) * shares))
