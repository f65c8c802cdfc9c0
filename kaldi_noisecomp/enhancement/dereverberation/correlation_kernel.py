"""This module sums WPE's correlations in a Numba kernel, with one frequency bin in each lane.

The entry for the delays i and i + d is Σₛ wₛ₊ᵢ ȳₛ yₛ₋d. All entries of one diagonal thus share the
complex products, and differ only in their real weights. That halves the multiplications of a
general Hermitian product, and the matrix of delayed frames is never built.
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, blocks
from kaldi_noisecomp.base.compiled.cache import compiled, inlined
from kaldi_noisecomp.base.compiled.lanes import (
    LANES,
    empty_sheets,
    load,
    multiply_add,
    spread,
    store,
)

# This many frames' products and weights stay in the first cache.
_BLOCK = 1024 // LANES


def compiled_correlations(observed: Array, weights: Array, delays: Indices) -> Array:
    """Return what `correlations.correlations` does, to rounding error."""
    (channels, frames, bins), count = observed.shape, len(delays)
    out = np.empty((bins, channels, count, channels, count), np.complex64)
    # The place of each delay in `delays`, or -1.
    places = np.full(delays[-1] + 1, -1)
    places[delays] = np.arange(count)
    parts, scales = empty_sheets(channels, 2, frames), empty_sheets(frames + len(places))
    sums, products = empty_sheets(channels, count, channels, count, 2), empty_sheets(2, _BLOCK)
    for some in blocks(bins, LANES):
        width = some.stop - some.start
        parts[..., width:] = scales[:, width:] = scales[frames:] = sums[:] = 0
        parts[:, 0, :, :width] = observed[..., some].real
        parts[:, 1, :, :width] = observed[..., some].imag
        scales[:frames, :width] = weights[:, some]
        _sum_upper(parts, scales, places, products, sums)
        out[some].real, out[some].imag = np.moveaxis(sums[..., :width], (4, 5), (0, 1))
    is_below = np.tri(count, k=-1, dtype=bool)[:, None]
    whole = np.where(is_below, out.transpose(0, 3, 4, 1, 2).conj(), out)
    return whole.reshape(bins, channels * count, channels * count)


@compiled
def _sum_upper(parts: Array, weights: Array, places: Indices, products: Array, sums: Array) -> None:
    """Add to `sums` the entries whose second delay is no shorter than their first.

    Args:
        parts: Real and imaginary parts, (channels, 2, frames, LANES).
        weights: The frames' weights and then zeros, (frames + places, LANES).
        places: The index in `sums` of each delay, or -1 for one that is not wanted.
        products: Room for a block's products, (2, block, LANES).
        sums: The entries, (channels, delays, channels, delays, 2, LANES).
    """
    channels, frames, reach = parts.shape[0], parts.shape[2], len(places) - 1
    for start in range(reach, frames, _BLOCK):
        size = min(_BLOCK, frames - start)
        for one in range(channels):
            for other in range(channels):
                for apart in range(reach + 1):
                    _multiply(parts[one], start, parts[other], start - apart, size, products)
                    for delay in range(reach + 1 - apart):
                        row, column = places[delay], places[delay + apart]
                        if row >= 0 and column >= 0:
                            entry = sums[one, row, other, column]
                            _add_weighted(products, size, weights, start + delay, entry)


@inlined
def _multiply(
    one: Array, start: int, other: Array, other_start: int, size: int, out: Array
) -> None:
    """Set `out` to the conjugates of `size` frames of `one`, times as many of `other`."""
    for step in range(size):
        a, b = load(one[0], start + step), load(one[1], start + step)
        c, d = load(other[0], other_start + step), load(other[1], other_start + step)
        store(out[0], step, multiply_add(a, c, b * d))
        store(out[1], step, a * d - b * c)


@inlined
def _add_weighted(products: Array, size: int, weights: Array, start: int, entry: Array) -> None:
    """Add to `entry`, (2, LANES), the first `size` products, weighted from `start` on."""
    real, imaginary = spread(0), spread(0)
    for step in range(size):
        weight = load(weights, start + step)
        real = multiply_add(weight, load(products[0], step), real)
        imaginary = multiply_add(weight, load(products[1], step), imaginary)
    store(entry, 0, load(entry, 0) + real)
    store(entry, 1, load(entry, 1) + imaginary)
