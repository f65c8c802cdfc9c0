"""The VTS of `DeltaSpace` and `LdaSpace`, one sheet of Gaussians at a time, all within cache."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...arrays import Array
from ...compiling import compiled
from .lanes import LANES, Lanes, if_above, load, multiply_add, spread, sqrt, store

Out = tuple[Array, Array, Array]
"""Means, variances and an empty array; or what a `Filler` sets: μ/σ², 1/σ² and gconsts."""

_FACTORS = 14  # precisions that one logarithm serves; their product stays within float64


class Tables(NamedTuple):
    """What both kernels need of an environment. Affine maps have their bias as last column."""

    channel: Array
    """Affine, on static means."""
    gap: Array
    """Affine, from the heard static means to γ (n - x)."""
    width: Array
    """Affine, from the clean static variances to k² of `expected_log_add`."""
    to_features: Array
    """C / γ, with a bias of zero."""


@compiled
def _affine(matrix: Array, source: Array, out: Array, bias: float) -> None:
    """out = matrix[:, :-1] @ source + bias * matrix[:, -1], two rows at a time to halve loads."""
    rows, columns = matrix.shape[0], matrix.shape[1] - 1
    for row in range(0, rows, 2):
        other = min(row + 1, rows - 1)
        first, second = spread(bias * matrix[row, columns]), spread(bias * matrix[other, columns])
        for column in range(columns):
            value = load(source, column)
            first = multiply_add(matrix[row, column], value, first)
            second = multiply_add(matrix[other, column], value, second)
        store(out, row, first)
        store(out, other, second)


@compiled
def _floored(value: Lanes, speech: Lanes, noise: float, floor: float) -> Lanes:
    least = floor * if_above(speech, noise, noise, speech)
    return if_above(least, value, least, value)


@compiled
def _log_add(gaps: Array, widths: Array, shares: Array) -> None:
    """`expected_log_add`: the gaps become the rises, and `widths` holds k²."""
    for band in range(len(gaps)):
        width = sqrt(load(widths, band))
        gap = load(gaps, band) / width
        size = if_above(gap, 0, gap, 0 - gap)
        # exp(-size) as a short series of exp(-size / 32), squared five times.
        step, small = if_above(size, 20, 20, size) * (-1 / 32), spread(1 / 5040)
        for coefficient in (1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
            small = multiply_add(small, step, coefficient)
        for _ in range(5):
            small = small * small
        # log(1 + small) = 2 artanh(small / (2 + small))
        ratio, series = small / (small + 2), spread(2 / 13)
        for coefficient in (2 / 11, 2 / 9, 2 / 7, 2 / 5, 2 / 3, 2.0):
            series = multiply_add(series, ratio * ratio, coefficient)
        store(gaps, band, width * multiply_add(series, ratio, if_above(gap, 0, gap, 0)))
        store(shares, band, if_above(gap, 0, 1, small) / (small + 1))


@compiled
def _write(means: Array, variances: Array, spare: Array, out: Out, first: int) -> None:
    """Into the model's own layout, a row for each Gaussian."""
    all_means, all_variances, gconsts = out
    lanes = min(LANES, len(all_means) - first)
    if len(gconsts):
        distance = spread(0)
        for row in range(len(means)):
            precision = 1 / load(variances, row)
            distance = multiply_add(load(means, row) * load(means, row), precision, distance)
            store(means, row, load(means, row) * precision)
            store(variances, row, precision)
        store(spare, 0, distance)
        for start in range(0, len(means), _FACTORS):
            for lane in range(lanes):
                product = 1.0
                for row in range(start, min(start + _FACTORS, len(means))):
                    product *= variances[row, lane]
                spare[0, lane] -= math.log(product)
        for lane in range(lanes):
            gconsts[first + lane] = -0.5 * spare[0, lane]
    for lane in range(lanes):
        mean_row, variance_row = all_means[first + lane], all_variances[first + lane]
        for row in range(len(means)):
            mean_row[row], variance_row[row] = means[row, lane], variances[row, lane]


@compiled
def delta_vts(
    sheets: Array,
    tables: Tables,
    basis: Array,
    by_dimension: Array,
    work: Array,
    out: Out,
) -> None:
    """Args:
    sheets: Means, then variances, (sheets, 2 model dim, LANES).
    basis: Affine, from the shares to the lower triangle of S = C diag(share) Cᵀ. The rows of C
        are orthogonal, so the noise Jacobian is S diag(w), with w = 1 / |row|².
    by_dimension: Noise variance, scale², floor and w, (4, model dim).
    """
    dim, bands, size = len(tables.channel), len(tables.gap), out[0].shape[1]
    heard, totals, means, variances = work[0, :size], work[1], work[2, :size], work[3, :size]
    rises, widths, shares, jacobian = work[4, :bands], work[5], work[6], work[7]
    triangle = work[8]
    for index in range(len(sheets)):
        clean = sheets[index]
        for start in range(0, size, dim):
            _affine(tables.channel, clean[start:], heard[start:], 1.0 if start == 0 else 0.0)
        _affine(tables.gap, heard, rises, 1.0)
        _affine(tables.width, clean[size:], widths, 1.0)
        _log_add(rises, widths, shares)
        _affine(tables.to_features, rises, means, 0.0)
        for i in range(size):
            total = multiply_add(by_dimension[1, i], load(clean, size + i), by_dimension[0, i])
            store(totals, i, total)
        _affine(basis, shares, triangle, 0.0)
        for i in range(dim):
            for j in range(dim):
                entry = load(triangle, max(i, j) * (max(i, j) + 1) // 2 + min(i, j))
                store(jacobian, j, by_dimension[3, j] * entry)
            kept = multiply_add(-2, load(jacobian, i), 1)
            for start in range(0, size, dim):
                speech = by_dimension[1, start + i] * load(clean, size + start + i)
                masked, variance = spread(0), kept * speech
                for j in range(dim):
                    slope = load(jacobian, j)
                    masked = multiply_add(slope, load(heard, start + j), masked)
                    variance = multiply_add(slope * slope, load(totals, start + j), variance)
                change = load(means, i) if start == 0 else 0 - masked
                store(means, start + i, load(heard, start + i) + change)
                noise, floor = by_dimension[0, start + i], by_dimension[2, start + i]
                store(variances, start + i, _floored(variance, speech, noise, floor))
        _write(means, variances, jacobian, out, index * LANES)


@compiled
def lda_vts(
    sheets: Array,
    tables: Tables,
    maps: tuple[Array, Array, Array],
    by_dimension: Array,
    work: Array,
    out: Out,
) -> None:
    """Args:
    sheets: Means, variances, one frame's variances, then the window's means.
    maps: Affine: from the window to the model, from the slopes to the Jacobian, and from
        the slopes' products to the variance of noise and residual.
    by_dimension: Noise variance and floor, (2, model dim).
    """
    from_frames, to_jacobian, quadratic = maps
    dim, bands, size = len(tables.channel), len(tables.gap), out[0].shape[1]
    window, count = from_frames.shape[1] - 1, to_jacobian.shape[1] - 1
    heard, changes, means, variances = work[0], work[1], work[2, :size], work[3, :size]
    rises, widths, shares, jacobian = work[4, :bands], work[5], work[6], work[7]
    slopes, products = work[8], work[9]
    for index in range(len(sheets)):
        clean = sheets[index]
        frames = clean[2 * size + dim :]
        _affine(tables.width, clean[2 * size :], widths, 1.0)
        for band in range(bands):
            store(slopes, band, spread(0))
        for start in range(0, window, dim):
            _affine(tables.channel, frames[start:], heard, 1.0)
            _affine(tables.gap, heard, rises, 1.0)
            _log_add(rises, widths, shares)
            _affine(tables.to_features, rises, changes[start:], 0.0)
            for i in range(dim):
                moved = load(heard, i) - load(frames, start + i)
                store(changes, start + i, load(changes, start + i) + moved)
            for band in range(bands):
                store(
                    slopes, band, multiply_add(dim / window, load(shares, band), load(slopes, band))
                )
        _affine(from_frames, changes, means, 0.0)
        store(slopes, count, spread(1))
        pair = 0
        for first in range(count + 1):
            for second in range(first, count + 1):
                store(products, pair, load(slopes, first) * load(slopes, second))
                pair += 1
        _affine(quadratic, products, variances, 0.0)
        for i in range(size):
            _affine(to_jacobian[i * size : (i + 1) * size], slopes, jacobian, 1.0)
            variance = load(variances, i)
            for j in range(size):
                slope = load(jacobian, j)
                variance = multiply_add(slope * slope, load(clean, size + j), variance)
            speech = load(clean, size + i)
            store(variances, i, _floored(variance, speech, by_dimension[0, i], by_dimension[1, i]))
            store(means, i, load(means, i) + load(clean, i))
        _write(means, variances, jacobian, out, index * LANES)
