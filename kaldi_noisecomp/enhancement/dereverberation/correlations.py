"""This module sums the weighted correlations of delayed frames, which is most of WPE's work."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg.blas import cherk

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.errors import NoiseCompError, numba_failures

log = logging.getLogger(__name__)

Correlator = Callable[[Array, Array, Indices], Array]

# A batch of this many products is about ten seconds of speech. A few such repay loading Numba.
_PRODUCTS_THAT_REPAY_NUMBA = 300_000_000


def correlator_for(products: int) -> Correlator:
    """Return `correlations`, or its compiled equal for a batch that sums this many `products`.

    Only the batch decides, so its result does not depend on what else its process has done.
    """
    return _compiled_or_plain() if products > _PRODUCTS_THAT_REPAY_NUMBA else correlations


def correlations(observed: Array, weights: Array, delays: Indices) -> Array:
    """Return Σₜ wₜ x̄ₜ xₜᵀ for each bin, (bins, inputs, inputs).

    The inputs xₜ are the first channel at each of the delays before frame t, then the second, and
    so on.

    Args:
        observed: Spectra, (channels, frames, bins). The longest delay's first frames are zeros.
        weights: The frames' weights w, (frames, bins), which are zero in those frames too.
        delays: Rising numbers of frames.
    """
    (channels, frames, bins), reach = observed.shape, int(delays[-1])
    inputs = channels * len(delays)
    upper = np.empty((bins, inputs, inputs), np.complex64)
    lines = np.ascontiguousarray(observed.transpose(2, 0, 1))
    delayed = np.lib.stride_tricks.sliding_window_view(lines, frames - reach, axis=2)
    for index, scales in enumerate(np.sqrt(weights[reach:].T).astype(np.complex64, order="C")):
        rows = delayed[index][:, reach - delays].reshape(inputs, -1)
        rows *= scales
        upper[index] = cherk(1, rows.T, trans=2)
    return np.asarray(upper + np.triu(upper, 1).conj().swapaxes(1, 2))


@cache
def _compiled_or_plain() -> Correlator:
    """Load the kernel, or warn once and return `correlations` if Numba fails."""
    try:
        with numba_failures("the kernel for dereverberation"):
            from .correlation_kernel import compiled_correlations

            compiled_correlations(np.zeros((1, 1, 1), "c8"), np.zeros((1, 1)), np.zeros(1, int))
    except NoiseCompError as error:
        log.warning("%s Using the slower NumPy code", error)
        return correlations
    return compiled_correlations
