"""These kernels follow every arc of a small graph at every frame, with no pruning.

A graph is two arrays of `ARC`. The first take a frame each. The second take none, and are in an
order in which no arc leads back to the source of an earlier one.

For the best path, a state's value is one integer with its cost in the high bits and a tag in the
low ones. One minimum then chooses the cost and carries the tag, with no branch to mispredict.
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.compiled.cache import compiled, inlined

ARC = np.dtype([("source", "u4"), ("to", "u4"), ("column", "u4"), ("cost", "i4")])
"""`column` picks the arc's cost from those of a frame."""

UNITS = 1024
"""Costs are whole numbers, and this many make one unit of log-probability."""
TAG_BITS = 24
TAG_MASK = (1 << TAG_BITS) - 1
UNREACHED = 1 << 62

_NEGLIGIBLE = 1e-200  # a probability whose products are still clear of slow denormals


@inlined
def _clear(values: Indices) -> None:
    for state in range(len(values)):
        values[state] = UNREACHED


@compiled
def carry_tags(
    emitting: Array, silent: Array, costs: Indices, values: Indices, spare: Indices
) -> None:
    """Advance `values` over the frames of `costs`, (frames, columns). Each path keeps its tag."""
    for arc in silent:
        reached = values[arc["source"]] + (np.int64(arc["cost"]) << TAG_BITS)
        values[arc["to"]] = min(values[arc["to"]], reached)
    for frame_costs in costs:
        for state in range(len(values)):
            spare[state] = values[state]
        _clear(values)
        for arc in emitting:
            cost = np.int64(arc["cost"]) + frame_costs[arc["column"]]
            values[arc["to"]] = min(values[arc["to"]], spare[arc["source"]] + (cost << TAG_BITS))
        for arc in silent:
            reached = values[arc["source"]] + (np.int64(arc["cost"]) << TAG_BITS)
            values[arc["to"]] = min(values[arc["to"]], reached)


@compiled
def best_arcs(
    emitting: Array, silent: Array, costs: Indices, values: Indices, spare: Indices, best: Indices
) -> None:
    """Advance `values`, and fill `best`, (frames + 1, states), with the best arc into each state.

    The silent arcs are numbered after the emitting ones.
    """
    for frame in range(len(costs) + 1):
        if frame:
            frame_costs = costs[frame - 1]
            _clear(values)
            for index in range(len(emitting)):
                arc = emitting[index]
                cost = np.int64(arc["cost"]) + frame_costs[arc["column"]]
                reached = spare[arc["source"]] + (cost << TAG_BITS) + index
                values[arc["to"]] = min(values[arc["to"]], reached)
        for index in range(len(silent)):
            arc = silent[index]
            reached = (values[arc["source"]] & ~TAG_MASK) + (np.int64(arc["cost"]) << TAG_BITS)
            values[arc["to"]] = min(values[arc["to"]], reached + len(emitting) + index)
        for state in range(len(values)):
            best[frame, state] = values[state] & TAG_MASK
            spare[state] = values[state] & ~TAG_MASK


@compiled
def trace_back(
    emitting: Array, silent: Array, best: Indices, start: int, end: int, path: Indices
) -> int:
    """Count the arcs from `end` back to `start`, and put as many as fit into `path`."""
    frame, state, count = len(best) - 1, np.int64(end), 0
    while frame or state != start:
        index = best[frame, state]
        if count < len(path):
            path[count] = index
        if index < len(emitting):
            frame, state = frame - 1, np.int64(emitting[index]["source"])
        else:
            state = np.int64(silent[index - len(emitting)]["source"])
        count += 1
    return count


@compiled
def forward(
    emitting: Array, silent: Array, weights: Array, likelihoods: Array, alphas: Array, scales: Array
) -> None:
    """Fill `alphas`, (frames + 1, states), which is zero but for a 1 at the start.

    `weights` are the arcs' probabilities. Each row is divided by its entry in `scales`.
    """
    silent_weights = weights[len(emitting) :]
    for frame in range(len(alphas)):
        now = alphas[frame]
        if frame:
            before, frame_likelihoods = alphas[frame - 1], likelihoods[frame - 1]
            for index in range(len(emitting)):
                arc = emitting[index]
                weight = weights[index] * frame_likelihoods[arc["column"]]
                now[arc["to"]] += before[arc["source"]] * weight
        for index in range(len(silent)):
            arc = silent[index]
            now[arc["to"]] += now[arc["source"]] * silent_weights[index]
        largest = _NEGLIGIBLE
        for state in range(len(now)):
            largest = max(largest, now[state])
        scales[frame], factor = largest, 1 / largest
        for state in range(len(now)):
            scaled = now[state] * factor
            now[state] = scaled if scaled > _NEGLIGIBLE else 0.0


@compiled
def backward(
    emitting: Array,
    silent: Array,
    weights: Array,
    likelihoods: Array,
    alphas: Array,
    scales: Array,
    betas: Array,
    events: Indices,
    posteriors: Array,
) -> None:
    """Add to `posteriors`, (frames + 1, events), the probability of each event at each time.

    An event happens when one of its arcs ends. `events` has each arc's, and the arcs of no event
    have 0. `betas`, (2, states), is zero but for 1 / alpha at the end in its first row.
    """
    now, earlier, first_silent = betas[0], betas[1], len(emitting)
    for frame in range(len(alphas) - 1, -1, -1):
        alpha, at_frame = alphas[frame], posteriors[frame]
        for index in range(len(silent) - 1, -1, -1):
            arc = silent[index]
            onward = weights[first_silent + index] * now[arc["to"]]
            now[arc["source"]] += onward
            at_frame[events[first_silent + index]] += alpha[arc["source"]] * onward
        if not frame:
            break
        factor, before, frame_likelihoods = (
            1 / scales[frame],
            alphas[frame - 1],
            likelihoods[frame - 1],
        )
        for state in range(len(now)):
            is_alive = (alpha[state] > 0) & (now[state] > _NEGLIGIBLE)
            now[state], earlier[state] = (now[state] * factor if is_alive else 0.0), 0.0
        for index in range(first_silent):
            arc = emitting[index]
            onward = weights[index] * frame_likelihoods[arc["column"]] * now[arc["to"]]
            earlier[arc["source"]] += onward
            if events[index]:
                at_frame[events[index]] += before[arc["source"]] * onward
        now, earlier = earlier, now
