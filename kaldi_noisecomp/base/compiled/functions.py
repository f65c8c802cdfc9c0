"""This module computes mathematical functions of `Lanes`, to about float32's precision."""

from __future__ import annotations

import math

from kaldi_noisecomp.base.arrays import Array

from .cache import inlined
from .lanes import (
    Lanes,
    binary_exponent,
    if_above,
    load,
    multiply_add,
    power_of_two,
    prefetch,
    rounded,
    spread,
    store,
)

_LOG_2, _ROOT_2 = math.log(2), math.sqrt(2)
_LINE = 16  # values in a cache line


@inlined
def larger(one: Lanes, other: Lanes) -> Lanes:
    return if_above(one, other, one, other)


@inlined
def exp_of_negative(value: Lanes) -> Lanes:
    """Return exp(value) for a `value` of at most 0, floored at e⁻⁴⁰ to stay clear of denormals."""
    value = larger(value, spread(-40))
    whole = rounded(value * (1 / _LOG_2))
    rest, series = multiply_add(whole, -_LOG_2, value), spread(1 / 720)
    for coefficient in (1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
        series = multiply_add(series, rest, coefficient)
    return series * power_of_two(whole)


@inlined
def twice_artanh(ratio: Lanes) -> Lanes:
    """Return log((1 + ratio) / (1 - ratio)), for a `ratio` of at most 1/3 in size."""
    square, series = ratio * ratio, spread(2 / 11)
    for coefficient in (2 / 9, 2 / 7, 2 / 5, 2 / 3, 2.0):
        series = multiply_add(series, square, coefficient)
    return series * ratio


@inlined
def log(value: Lanes) -> Lanes:
    """Return the natural logarithm, which is not finite unless `value` is positive and finite."""
    whole = binary_exponent(value * _ROOT_2)
    rest = value * power_of_two(0 - whole)
    logarithm = multiply_add(whole, _LOG_2, twice_artanh((rest - 1) / (rest + 1)))
    return if_above(value, 0, logarithm, math.nan)


@inlined
def log_sum_exp(sheet: Array, rows: int) -> Lanes:
    """Return log Σ exp over the first `rows` rows of `sheet`, for each lane."""
    best, total = load(sheet, 0), spread(0)
    for row in range(1, rows):
        best = larger(load(sheet, row), best)
    for row in range(rows):
        total = total + exp_of_negative(load(sheet, row) - best)
    return best + log(total)


@inlined
def affine(matrix: Array, source: Array, out: Array, bias: float) -> None:
    """Set out = matrix[:, :-1] @ source + bias * matrix[:, -1], for sheets `source` and `out`.

    Two rows are computed at a time, which halves the loads.
    """
    rows, columns = matrix.shape[0], matrix.shape[1] - 1
    for row in range(0, rows - 1, 2):
        upper, lower = matrix[row], matrix[row + 1]
        first, second = spread(bias * upper[columns]), spread(bias * lower[columns])
        for column in range(columns):
            value = load(source, column)
            first = multiply_add(upper[column], value, first)
            second = multiply_add(lower[column], value, second)
        store(out, row, first)
        store(out, row + 1, second)
    if rows % 2:
        last = spread(bias * matrix[rows - 1, columns])
        for column in range(columns):
            last = multiply_add(matrix[rows - 1, column], load(source, column), last)
        store(out, rows - 1, last)


@inlined
def prefetch_span(values: Array, first: int, count: int) -> None:
    """Prefetch `count` values of a C-ordered float32 array, from flat index `first` on."""
    for index in range(first, first + count, _LINE):
        prefetch(values, index)
