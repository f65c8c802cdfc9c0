"""These kernels compute the same VTS as `DeltaSpace` and `LdaSpace`, but faster.

They adapt one sheet of Gaussians at a time, so that all the work stays in the CPU's cache.
"""

from __future__ import annotations

from typing import NamedTuple

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.compiled.cache import compiled, inlined
from kaldi_noisecomp.base.compiled.functions import (
    affine,
    exp_of_negative,
    larger,
    log,
    log_sum_exp,
    prefetch_span,
    twice_artanh,
)
from kaldi_noisecomp.base.compiled.lanes import (
    LANES,
    TILE,
    Lanes,
    if_above,
    load,
    multiply_add,
    spread,
    sqrt,
    store,
    transpose_tile,
)

Out = tuple[Array, Array, Array]
"""A kernel's output is either means, variances and an empty array, or what a `Filler` sets: μ/σ²,
1/σ² and gconsts."""


class Tables(NamedTuple):
    """These tables describe an environment to both kernels.

    An affine map has its bias as the last column.
    """

    channel: Array
    """The affine map that takes static means through the channel."""
    gap: Array
    """The affine map from those means to γ (n - x). Under log energy, `_respond` adds the level."""
    width: Array
    """The affine map from the clean static variances to k² of `expected_log_add`."""
    to_features: Array
    """C / γ, with a bias of zero."""
    to_slopes: Array
    """The map from the bands' shares to their cosine coefficients, with a bias of zero."""
    energy: Array
    """Under log energy, the noise's log share of the energy for each mel bin, and then γ."""


@inlined
def _floored(value: Lanes, speech: Lanes, noise: float, floor: float) -> Lanes:
    """Return `value`, but at least `floor` times the smaller of the speech and noise variances."""
    return larger(floor * if_above(speech, noise, noise, speech), value)


@compiled
def _set_widths(tables: Tables, variances: Array, widths: Array, inverses: Array) -> None:
    """Set `widths` to each band's k of `expected_log_add`, and `inverses` to 1 / k."""
    affine(tables.width, variances, widths, 1.0)
    for band in range(len(tables.width)):
        width = sqrt(load(widths, band))
        store(widths, band, width)
        store(inverses, band, 1 / width)


@compiled
def _respond(
    tables: Tables, heard: Array, widths: Array, inverses: Array, rises: Array, shares: Array
) -> None:
    """Set `rises` and `shares` to `expected_log_add` of each band's gap, for the means `heard`."""
    affine(tables.gap, heard, rises, 1.0)
    if len(tables.energy):  # as in `BandMap.bands`
        bins, exponent = len(tables.energy) - 1, tables.energy[-1]
        for band in range(bins):
            above = load(rises, bins) - load(rises, band)
            store(shares, band, multiply_add(above, 1 / exponent, tables.energy[band]))
        level = exponent * log_sum_exp(shares, bins)
        for band in range(bins):
            store(rises, band, load(rises, band) + level)
    for band in range(len(tables.gap)):
        gap = load(rises, band) * load(inverses, band)
        small = exp_of_negative(if_above(gap, 0, 0 - gap, gap))
        both = 1 / ((small + 1) * (small + 2))
        log_of_sum = twice_artanh(small * (small + 1) * both)
        store(rises, band, load(widths, band) * (log_of_sum + larger(gap, spread(0))))
        store(shares, band, if_above(gap, 0, 1, small) * (small + 2) * both)


@inlined
def _transpose(sheet: Array, out: Array, first: int) -> None:
    """Copy each lane of `sheet` to a row of `out`, from row `first` on."""
    rows, lanes = len(sheet), min(LANES, len(out) - first)
    if lanes == LANES and rows >= TILE:
        for lane in range(0, LANES, TILE):
            for row in range(0, rows, TILE):
                transpose_tile(sheet, min(row, rows - TILE), lane, out, first + lane)
    else:
        for lane in range(lanes):
            for row in range(rows):
                out[first + lane, row] = sheet[row, lane]


@inlined
def _fetch_ahead(sheets: Array, index: int, out: Out, part: int, parts: int) -> None:
    """Prefetch one of `parts` parts of the next input sheet and of this sheet's output.

    Spreading the prefetches over a loop lets the memory traffic overlap the arithmetic.
    """
    share = sheets.shape[1] * LANES // parts + 1
    prefetch_span(sheets[index], sheets.shape[1] * LANES + part * share, share)
    size = out[0].shape[1] * LANES
    for written in (out[0], out[1]):
        prefetch_span(written, index * size + part * (size // parts + 1), size // parts + 1)


@compiled
def _write(means: Array, variances: Array, spare: Array, out: Out, first: int) -> None:
    """Write a sheet of Gaussians to `out` in the model's layout, a row each from `first` on.

    If `out` has gconsts, the means and variances are first turned into μ/σ² and 1/σ².
    """
    all_means, all_variances, gconsts = out
    if len(gconsts):
        cost = spread(0)
        for row in range(len(means)):
            mean, precision = load(means, row), 1 / load(variances, row)
            cost = multiply_add(mean * mean, precision, cost - log(precision))
            store(means, row, mean * precision)
            store(variances, row, precision)
        store(spare, 0, cost)
        for lane in range(min(LANES, len(gconsts) - first)):
            gconsts[first + lane] = -0.5 * spare[0, lane]
    _transpose(means, all_means, first)
    _transpose(variances, all_variances, first)


@inlined
def _entry(terms: tuple[Indices, Array], slopes: Array, i: int, j: int) -> Lanes:
    """Return entry (i, j) of the noise Jacobian, from its two `terms` (see `delta_vts`)."""
    numbers, factors = terms
    first = factors[i, j, 0] * load(slopes, numbers[i, j, 0])
    return multiply_add(factors[i, j, 1], load(slopes, numbers[i, j, 1]), first)


@compiled
def delta_vts(
    sheets: Array,
    tables: Tables,
    terms: tuple[Indices, Array],
    by_dimension: Array,
    work: Array,
    out: Out,
) -> None:
    """Adapt every Gaussian of a model of statics and deltas, and write the result to `out`.

    Args:
        sheets: Means, then variances, (sheets, 2 model dim, LANES).
        terms: A product of two cosines is a sum of two, so each entry of the noise Jacobian has
            only two of the shares' coefficients: their numbers and factors, each (dim, dim, 2).
        by_dimension: Noise variance, scale² and floor, (3, model dim).
    """
    dim, size = len(tables.channel), out[0].shape[1]
    heard, totals, means, variances = work[0, :size], work[1], work[2, :size], work[3, :size]
    rises, widths, inverses, shares = work[4], work[5], work[6], work[7]
    slopes, squares, changes = work[8], work[9], work[10]
    for index in range(len(sheets)):
        clean = sheets[index]
        for start in range(0, size, dim):
            affine(tables.channel, clean[start:], heard[start:], 1.0 if start == 0 else 0.0)
        _set_widths(tables, clean[size:], widths, inverses)
        _respond(tables, heard, widths, inverses, rises, shares)
        affine(tables.to_features, rises, changes, 0.0)
        affine(tables.to_slopes, shares, slopes, 0.0)
        for i in range(size):
            total = multiply_add(by_dimension[1, i], load(clean, size + i), by_dimension[0, i])
            store(totals, i, total)
        for i in range(dim):
            _fetch_ahead(sheets, index, out, i, dim)
            kept = multiply_add(-2, _entry(terms, slopes, i, i), 1)
            # Two dynamic streams fit in registers. If one is missing, the last stream repeats.
            for start in range(dim, max(size, dim + 1), 2 * dim):
                one, other = min(start, size - dim), min(start + dim, size - dim)
                static = masked = other_masked = variance = other_variance = spread(0)
                for j in range(dim):
                    entry = _entry(terms, slopes, i, j)
                    masked = multiply_add(entry, load(heard, one + j), masked)
                    other_masked = multiply_add(entry, load(heard, other + j), other_masked)
                    store(squares, j, entry * entry)
                store(means, one + i, load(heard, one + i) - masked)
                store(means, other + i, load(heard, other + i) - other_masked)
                for j in range(dim):  # a second loop, as five sums would not fit AVX2's registers
                    square = load(squares, j)
                    static = multiply_add(square, load(totals, j), static)
                    variance = multiply_add(square, load(totals, one + j), variance)
                    other_variance = multiply_add(square, load(totals, other + j), other_variance)
                store(variances, one + i, variance)
                store(variances, other + i, other_variance)
                store(variances, i, static)
            store(means, i, load(heard, i) + load(changes, i))
            for row in range(i, size, dim):
                speech = by_dimension[1, row] * load(clean, size + row)
                total = multiply_add(kept, speech, load(variances, row))
                noise, floor = by_dimension[0, row], by_dimension[2, row]
                store(variances, row, _floored(total, speech, noise, floor))
        _write(means, variances, squares, out, index * LANES)


@compiled
def lda_vts(
    sheets: Array,
    tables: Tables,
    maps: tuple[Array, Array, Array],
    by_dimension: Array,
    work: Array,
    out: Out,
) -> None:
    """Adapt every Gaussian of an LDA+MLLT model, and write the result to `out`.

    Args:
        sheets: Means, variances, one frame's variances, then the window's means.
        maps: Three affine maps: from the window to the model, from the slopes to the Jacobian,
            and from the slopes' products to the variance of noise and residual.
        by_dimension: Noise variance and floor, (2, model dim).
    """
    from_frames, to_jacobian, quadratic = maps
    dim, bands, size = len(tables.channel), len(tables.gap), out[0].shape[1]
    window, count = from_frames.shape[1] - 1, len(tables.to_slopes)
    heard, changes, means, variances = work[0], work[1], work[2, :size], work[3, :size]
    rises, widths, inverses, shares = work[4], work[5], work[6], work[7]
    slopes, jacobian, products = work[8], work[9], work[10]
    for index in range(len(sheets)):
        clean = sheets[index]
        frames, mean_shares = clean[2 * size + dim :], products
        _set_widths(tables, clean[2 * size :], widths, inverses)
        for band in range(bands):
            store(mean_shares, band, spread(0))
        for start in range(0, window, dim):
            affine(tables.channel, frames[start:], heard, 1.0)
            _respond(tables, heard, widths, inverses, rises, shares)
            affine(tables.to_features, rises, changes[start:], 0.0)
            for i in range(dim):
                moved = load(heard, i) - load(frames, start + i)
                store(changes, start + i, load(changes, start + i) + moved)
            for band in range(bands):
                mean = multiply_add(dim / window, load(shares, band), load(mean_shares, band))
                store(mean_shares, band, mean)
        affine(from_frames, changes, means, 0.0)
        affine(tables.to_slopes, mean_shares, slopes, 0.0)
        store(slopes, count, spread(1))
        pair = 0
        for first in range(count + 1):
            for second in range(first, count + 1):
                store(products, pair, load(slopes, first) * load(slopes, second))
                pair += 1
        affine(quadratic, products, variances, 0.0)
        for i in range(size):
            _fetch_ahead(sheets, index, out, i, size)
            affine(to_jacobian[i * size : (i + 1) * size], slopes, jacobian, 1.0)
            variance = load(variances, i)
            for j in range(size):
                slope = load(jacobian, j)
                variance = multiply_add(slope * slope, load(clean, size + j), variance)
            speech = load(clean, size + i)
            store(variances, i, _floored(variance, speech, by_dimension[0, i], by_dimension[1, i]))
            store(means, i, load(means, i) + load(clean, i))
        _write(means, variances, jacobian, out, index * LANES)
