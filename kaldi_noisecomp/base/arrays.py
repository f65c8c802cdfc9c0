"""This module names the arrays that every layer passes around, and has a few helpers for them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Floating-point values; docstrings give the shape."""

Indices = NDArray[np.integer[Any]]


def blocks(length: int, size: int) -> Iterator[slice]:
    """Yield consecutive slices of at most `size` that cover `range(length)`."""
    for start in range(0, length, size):
        yield slice(start, min(start + size, length))


def as_float32(values: Any) -> Array:
    """Return `values` as a C-ordered float32 array, copied only if need be."""
    return np.ascontiguousarray(values, dtype=np.float32)


def evenly(length: int, most: int) -> Indices:
    """Return at most `most` indices, evenly spread over `range(length)`."""
    count = min(length, most)
    return (2 * np.arange(count) + 1) * length // max(2 * count, 1)


def run_starts(states: Indices) -> Indices:
    """Return the index at which each run of equal states starts."""
    return np.flatnonzero(np.diff(states, prepend=states[:1] - 1))


def true_runs(mask: Array) -> Indices:
    """Return the start and stop of each run of true values, (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def reuse_temporaries() -> None:
    """Keep blocks' temporary arrays from being mapped afresh, which can double a method's time.

    glibc does that to any array larger than the largest, up to 32 MB, that it has seen freed.
    """
    np.empty(31 << 20, np.uint8)


def read_only(values: Array) -> Array:
    """Return a view of `values` through which they cannot be changed."""
    view = values.view()
    view.flags.writeable = False
    return view


def in_order(edges: Array, shortest: float) -> Array:
    """Move edges, but not the first or the last, so that each two are at least `shortest` apart."""
    needed = shortest * np.arange(len(edges))
    slack = (edges - needed).clip(edges[0], edges[-1] - needed[-1])
    lowest, highest = np.minimum.accumulate(slack[::-1])[::-1], np.maximum.accumulate(slack)
    return np.asarray((lowest + highest) / 2 + needed)
