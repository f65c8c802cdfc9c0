"""This module implements PMC of static and delta parameters by Gauss-Hermite integration.

It follows Komori et al., section 2.

With z = n - x, y = x + g(z). Means are integrals over one Gaussian. A covariance between two
bands is an integral over two, which Mehler's formula turns into Σₖ ρᵏ cₖ c'ₖ, where cₖ are the
Hermite coefficients of g and ρ is the bands' correlation. The term k = 1 is the linear one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.composition.block import Block, Response
from kaldi_noisecomp.compensation.environment.mismatch import log_add

from .pmc import Pmc, PmcOptions

_HIGHEST_ORDER = 4


@dataclass(frozen=True)
class IntegrationOptions(PmcOptions):
    """These options add the number of integration points to those of PMC."""

    points: int = setting(10, "Gauss-Hermite points", low=_HIGHEST_ORDER + 1, high=64)


class _Integrals(NamedTuple):
    """This tuple holds the mean of g, its mean slope and its higher Hermite coefficients."""

    mean: Array
    slope: Array
    higher: Array
    """cₖ for k from 2 up, (orders, ..., bands, gaussians)."""


class PmcIntegration(Pmc):
    """This method does parallel model combination by numerical integration."""

    Options = IntegrationOptions

    def prepare(self) -> None:
        super().prepare()
        nodes, weights = hermite_e.hermegauss(self.options.points)
        norms = np.sqrt([math.factorial(order) for order in range(_HIGHEST_ORDER + 1)])
        polynomials = hermite_e.hermevander(nodes, _HIGHEST_ORDER) / norms
        self._nodes = as_float32(nodes)
        self._weights = as_float32(polynomials.T * weights / weights.sum())

    def respond(self, block: Block) -> Response:
        gap, variance = block.gap(), block.gap_variance()
        static = self._integrate(gap, variance)
        variances = None
        if block.is_exact:
            variances = block.linear_variances(static.slope[0])
            curved = _higher_terms(block, static.higher[:, 0], block.gap_covariance(), variance)
            variances[0] += block.tables.from_pairs @ curved
        if block.dynamics is None or not len(block.dynamics):
            return Response(static.mean, static.slope, variances)
        delta_rise = self._deltas(block, gap[0], variance, variances)
        return Response(static.mean, static.slope, variances, delta_rise)

    def _deltas(self, block: Block, gap: Array, variance: Array, variances: Array | None) -> Array:
        """Return the rise of the first deltas' means, and set their `variances` if given.

        Kaldi's deltas are slopes per frame, so Δy = Δx + (g(z + ω Δz) - g(z - ω Δz)) / 2ω.
        """
        assert block.dynamics is not None and block.variances is not None
        tables, context = block.tables, self.system.front_end.context
        reach = context.left // (context.num_streams - 1)
        spread = tables.environment.noise_variance[1][:, None] + block.variances[1]
        variance = variance + reach**2 * (tables.to_band_variances @ spread)
        step = -reach * (tables.to_bands @ block.dynamics[0])
        ends = self._integrate(np.stack([gap + step, gap - step]), variance)
        if variances is not None:
            first, second = tables.pairs
            static, delta = block.gap_covariance(0), reach**2 * block.gap_covariance(1)
            later, earlier, tilt = (
                ends.higher[:, 0],
                ends.higher[:, 1],
                ends.slope[0] - ends.slope[1],
            )
            covariance = tilt[first] * tilt[second] * static
            for one, other in ((later, earlier), (earlier, later)):
                covariance += _higher_terms(block, one, static + delta, variance)
                covariance -= _higher_terms(block, one, static - delta, variance, other)
            variances[1] = block.linear_variances(ends.slope.mean(axis=0))[1]
            variances[1] += tables.from_pairs @ covariance / (2 * reach) ** 2
        return as_float32((ends.mean[0] - ends.mean[1]) / (2 * reach))

    def _integrate(self, gap: Array, variance: Array) -> _Integrals:
        """Integrate g over a Gaussian with mean `gap` and this variance, in each band."""
        rises, shares = log_add(gap + self._nodes[:, None, None, None] * np.sqrt(variance))
        coefficients = np.tensordot(self._weights, rises, 1)
        # Stein's lemma: the best linear fit has the mean slope.
        return _Integrals(
            coefficients[0], np.tensordot(self._weights[0], shares, 1), coefficients[2:]
        )


def _higher_terms(
    block: Block, one: Array, covariance: Array, variance: Array, other: Array | None = None
) -> Array:
    """Return the nonlinear part of the covariance between bands, (pairs, gaussians).

    It is Σₖ ρᵏ cₖ c'ₖ from k = 2, by Horner's rule. `one` holds c, and `other` c' if that differs.
    """
    first, second = block.tables.pairs
    other = one if other is None else other
    deviation = np.sqrt(variance)
    correlation = covariance / (deviation[first] * deviation[second])
    total = np.zeros_like(correlation)
    for order in reversed(range(len(one))):
        total += one[order, first] * other[order, second]
        total *= correlation
    return as_float32(total * correlation)
