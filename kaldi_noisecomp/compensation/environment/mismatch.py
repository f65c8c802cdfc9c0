"""This module computes the mismatch function y = x + log(1 + exp(n - x)), band by band.

Everything here is in log power times the exponent γ. The *gap* is γ (n - x).
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.constants import compensation as tuned
from kaldi_noisecomp.model.features.bands import BandMap

_SATURATED = 20  # beyond this gap float32 sees one source alone, and denormals would slow it


def log_add(gap: Array) -> tuple[Array, Array]:
    """Return the rise y - x = log(1 + exp(gap)), and its slope: the noise's share of each band."""
    share = np.minimum(gap, _SATURATED)
    np.exp(np.maximum(share, -_SATURATED, out=share), out=share)
    rise = share + 1
    share /= rise
    return np.maximum(np.log(rise, out=rise), gap, out=rise), share


def expected_log_add(gap: Array, gap_variance: Array) -> tuple[Array, Array]:
    """Average `log_add` over a Gaussian gap in closed form, which is statistical linearisation.

    E[logistic(z)] ≈ logistic(μ / k) with k² = 1 + `SOFTENING` σ², and the rise is its integral.
    """
    width = np.sqrt(tuned.SOFTENING * gap_variance + 1)
    rise, share = log_add(gap / width)
    rise *= width
    return rise, share


def gap_between(bands: BandMap, noise: Array, speech: Array, exponent: float) -> Array:
    """Return the gap γ (n - x), (..., bands, n), of static features, (..., dim, n).

    `noise` may broadcast.
    """
    gap = bands.bands(speech)
    np.subtract(bands.bands(noise), gap, out=gap)
    gap *= exponent
    return gap


def add_noise(bands: BandMap, speech: Array, noise: Array, exponent: float) -> Array:
    """Return the static features of speech and noise heard together, (..., dim, n)."""
    rise, _ = log_add(gap_between(bands, noise, speech, exponent))
    return as_float32(speech + (bands.to_features / exponent) @ rise)
