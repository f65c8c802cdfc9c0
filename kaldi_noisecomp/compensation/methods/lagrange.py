"""This module implements Lagrange composition, which fits a parabola to the mismatch function.

See Raut, Nishimoto and Sagayama, "Model Composition by Lagrange Polynomial Approximation".
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.composition.block import Block, Response
from kaldi_noisecomp.compensation.composition.update import MethodOptions
from kaldi_noisecomp.compensation.environment.mismatch import log_add

from .method import Composition

# At √3 deviations the parabola's mean is exact for any polynomial up to the fifth order.
# The fixed distance is that of the paper's Figure 2. Chebyshev's interval is in deviations.
_DEFAULT_SPREADS = {"scaled": math.sqrt(3), "fixed": 5.0, "chebyshev": 2.5}


@dataclass(frozen=True)
class LagrangeOptions(MethodOptions):
    """These options place the two outer points through which the parabola passes."""

    nodes: str = setting(
        "scaled",
        "where the outer points lie: a number of deviations out, a fixed distance, or Chebyshev's",
        choices=tuple(_DEFAULT_SPREADS),
    )
    spread: float = setting(
        0.0, "that number, distance or half-interval; 0 for 1.73, 5 or 2.5", low=0
    )


class Parabola(NamedTuple):
    """A parabola approximates g(μ + u) by value + slope u + curvature u².

    This is Eq. 6, written about the middle point μ.
    """

    value: Array
    slope: Array
    curvature: Array

    def mean(self, variance: Array) -> Array:
        """Return the parabola's expectation for a u of zero mean and this variance (Eq. 7)."""
        return np.asarray(self.value + self.curvature * variance)


def interpolate(gap: Array, variance: Array, nodes: str = "scaled", spread: float = 0) -> Parabola:
    """Fit a parabola to g(z) = log(1 + eᶻ) at the mean of z and at one point to each side."""
    spread = spread or _DEFAULT_SPREADS[nodes]
    if nodes == "chebyshev":
        spread *= math.cos(math.pi / 6)
    reach = spread if nodes == "fixed" else np.maximum(spread * np.sqrt(variance), 0.01)
    below, value, above = (log_add(gap + side * reach)[0] for side in (-1, 0, 1))
    return Parabola(
        value, (above - below) / (2 * reach), (above + below - 2 * value) / (2 * reach**2)
    )


class Lagrange(Composition):
    """This method composes speech and noise through a second-order Lagrange polynomial."""

    Options = LagrangeOptions
    default_update = "static-means"

    def respond(self, block: Block) -> Response:
        variance = block.gap_variance()
        parabola = interpolate(block.gap(), variance, self.options.nodes, self.options.spread)
        variances = None
        if block.is_exact:
            # Gaussian fourth moments give Cov(uᵢ², uⱼ²) = 2 Σᵢⱼ², and third moments vanish.
            first, second = block.tables.pairs
            curvature = parabola.curvature[0]
            fourth = 2 * curvature[first] * curvature[second] * np.square(block.gap_covariance())
            variances = block.linear_variances(parabola.slope[0])
            variances[0] += block.tables.from_pairs @ fourth
        return Response(parabola.mean(variance), parabola.slope, variances)
