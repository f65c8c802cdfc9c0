"""This module implements PMC with the log-normal approximation (Gales and Young)."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.compensation.composition.block import Block, Response
from kaldi_noisecomp.compensation.environment.mismatch import log_add

from .pmc import Pmc, PmcOptions

_LARGEST_EXPONENT = 60


class PmcLogNormal(Pmc):
    """This method does parallel model combination by matching moments in the linear spectrum."""

    Options = PmcOptions

    def respond(self, block: Block) -> Response:
        """Add speech and noise in the linear spectrum, and take the sum to be log-normal.

        The linear means are exp(μ + σ²/2). With r the noise's share of their sum,

        Σy = log(1 + (1 - r)(1 - r)ᵀ (exp Σx - 1) + r rᵀ (exp Σn - 1)),
        μy = log(sum of the linear means) - diag(Σy) / 2.
        """
        tables = block.tables
        speech = tables.to_band_variances @ block.frame_variances
        noise = tables.to_band_variances @ tables.noise_frame_variance
        rise, share = log_add(block.gap() + (noise - speech) / 2)
        rise += (speech - _covariance(share, share, speech, noise)) / 2
        if not block.is_exact:
            return Response(rise, share)
        first, second = tables.pairs
        covariance = _covariance(
            share[0, first],
            share[0, second],
            tables.to_pairs @ block.frame_variances,
            tables.to_pairs @ tables.noise_frame_variance,
        )
        variances = block.linear_variances(share[0])
        spectral = tables.bands.is_spectral
        variances[0, spectral] = tables.from_pairs[spectral] @ covariance
        return Response(rise, share, variances)


def _covariance(one: Array, other: Array, speech: Array, noise: Array) -> Array:
    """Return Σy for pairs of bands whose noise shares are `one` and `other`.

    It is computed from a sum of positive terms. `speech` is Σx and `noise` is Σn.
    """
    one_left, other_left = 1 - one, 1 - other
    total = np.exp(np.minimum(speech, _LARGEST_EXPONENT)) * other_left + other
    total *= one_left
    total += (np.exp(np.minimum(noise, _LARGEST_EXPONENT)) * other + other_left) * one
    logarithm: Array = np.log(np.maximum(total, 1e-30, out=total), out=total)
    return logarithm
