"""This module holds the compiled Viterbi search over the lags of the pitch tracker."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.compiled.cache import compiled


@compiled
def advance(
    costs: Array, jump: float, totals: Array, sources: Indices, hull: Indices, work: Array
) -> None:
    """Carry the cheapest paths through some frames, where moving by n lags costs `jump` * n ** 2.

    The best source of every lag lies on the lower envelope of one parabola for each lag, which
    takes linear time to find. Sums are rounded to float32, as Kaldi's are, because in quiet frames
    many paths cost nearly the same and the rounding chooses among them.

    Args:
        costs: Each frame's own cost of each lag, (frames, lags).
        totals: The cost of the best path to each lag, (lags,). It is updated in place.
        sources: Receives the lag of the frame before on each best path, (frames, lags).
        hull: Room for the lags on the envelope, (lags,).
        work: Room for the parabolas' heights and where each becomes the lowest, (2, lags).
    """
    lags = len(totals)
    for frame in range(len(costs)):
        top, least = 0, np.inf
        for lag in range(lags):
            least = min(least, totals[lag])
        for lag in range(lags):
            work[0, lag] = np.float32(totals[lag] - least)
        hull[0], work[1, 0] = 0, -np.inf
        for lag in range(1, lags):
            while True:
                other = hull[top]
                rise = (work[0, lag] - work[0, other]) / (jump * (lag - other))
                crossing = 0.5 * (rise + lag + other)
                if top == 0 or crossing > work[1, top]:
                    break
                top -= 1
            top += 1
            hull[top], work[1, top] = lag, crossing
        for lag in range(lags - 1, -1, -1):
            while top > 0 and work[1, top] >= lag:
                top -= 1
            best = np.float32(np.inf)
            for source in range(max(hull[top] - 1, 0), min(hull[top] + 2, lags)):
                total = np.float32(work[0, source] + np.float32(jump * (lag - source) ** 2))
                if total < best:
                    best, sources[frame, lag] = total, source
            totals[lag] = best + costs[frame, lag]


@compiled
def trace_back(sources: Indices, lag: int, path: Indices) -> int:
    """Fill `path` with the lags that lead to `lag` in the last frame, and return the one before."""
    for frame in range(len(sources) - 1, -1, -1):
        path[frame] = lag
        lag = sources[frame, lag]
    return lag
