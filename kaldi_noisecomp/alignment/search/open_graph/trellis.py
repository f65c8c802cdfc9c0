"""A trellis is a part of an open graph, small enough to search in full at every frame."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices

from . import trellis_kernel as kernel
from .arcs import NO_FRAME
from .graph import OpenGraph

_LARGEST_COST = 10_000  # which keeps the sums of thousands of frames within their bits
_LARGEST_LOG = 100


class Trellis:
    """A trellis holds some positions of an open graph, numbered afresh for the kernels.

    Its methods take the costs of consecutive frames, (frames, pdfs), for its `pdfs`.

    Attributes:
        states: The graph's number for each of its states.
        arcs: The graph's number for each of its arcs. Those that take a frame come first.
    """

    def __init__(
        self,
        graph: OpenGraph,
        first: int,
        last: int,
        near: Array | None = None,
        is_open: Array | None = None,
    ) -> None:
        """Take the positions from `first` to `last`.

        `near` has a flag for each. Where it is false, only the state of a long skip is kept.
        `is_open` has a flag for each position of the graph. Where it is false, no path can leave.
        """
        numbers = np.sort(graph.by_position[graph.firsts[first] : graph.firsts[last + 1]])
        arcs = graph.arcs.take(numbers)
        is_kept = np.ones(len(arcs), bool)
        for ends in (arcs["source"], arcs["to"]):
            positions = graph.positions[ends]
            is_kept &= positions >= first
            if near is not None:
                is_kept &= near[(positions - first).clip(0)] | (ends == graph.passing[positions])
            if is_open is not None:
                is_kept &= is_open[positions] | (ends < graph.first_hub)
        takes_frame = arcs["pdf"] != NO_FRAME
        order = np.concatenate(
            [np.flatnonzero(is_kept & kind) for kind in (takes_frame, ~takes_frame)]
        )
        self.arcs, arcs, count = numbers[order], arcs.take(order), (is_kept & takes_frame).sum()
        local = np.zeros(len(arcs), kernel.ARC)
        self.states, ends = _renumbered(np.concatenate([arcs["source"], arcs["to"]]))
        local["source"], local["to"] = ends.reshape(2, -1)
        self.pdfs, local["column"][:count] = _renumbered(arcs["pdf"][:count])
        local["cost"], self._costs = _whole(arcs["cost"]), arcs["cost"]
        self._parts = local[:count], local[count:]

    def advance(self, totals: Array, costs: Array) -> tuple[Array, Indices]:
        """Extend the best paths, whose costs by state are `totals`, over some frames.

        Returns:
            The new totals, and the place in `states` at which each path was before these frames.
        """
        least, values = totals.min(), np.arange(len(totals))
        is_reached = np.isfinite(totals)
        whole = np.rint(kernel.UNITS * (totals[is_reached] - least)).astype(np.int64)
        values[is_reached] += whole << kernel.TAG_BITS
        values[~is_reached] = kernel.UNREACHED
        kernel.carry_tags(*self._parts, _whole(costs), values, np.empty_like(values))
        totals = least + (values >> kernel.TAG_BITS) / kernel.UNITS
        totals[values > kernel.UNREACHED // 2] = np.inf
        return totals, (values & kernel.TAG_MASK).astype(np.int32)

    def best_path(self, start: int, end: int, costs: Array) -> Indices | None:
        """Return the arcs of the best path between two states of the graph, if there is one."""
        start, end = np.searchsorted(self.states, [start, end]).tolist()
        values = np.full(len(self.states), kernel.UNREACHED)
        values[start] = 0
        best = np.empty((len(costs) + 1, len(values)), np.uint32)
        kernel.best_arcs(*self._parts, _whole(costs), values, np.empty_like(values), best)
        if values[end] > kernel.UNREACHED // 2:
            return None
        path = np.empty(0, np.int64)
        while (length := kernel.trace_back(*self._parts, best, start, end, path)) > len(path):
            path = np.empty(length, np.int64)
        return np.asarray(self.arcs[path[:length][::-1]])

    def posteriors(
        self, start: int, end: int, costs: Array, events: Indices, tolls: Array | float = 0
    ) -> Array:
        """Return the probability of each event at each time, (frames + 1, events).

        This is the forward-backward algorithm between two states of the graph. `events` has for
        each arc the event that its end is, or else 0, and `tolls` are added to the arcs' costs.
        The result is all zeros if the paths are too improbable for floating point.
        """
        start, end = np.searchsorted(self.states, [start, end]).tolist()
        weights, likelihoods = (
            np.exp(np.negative(part, dtype=np.float64).clip(-_LARGEST_LOG, _LARGEST_LOG))
            for part in (self._costs + tolls, costs)
        )
        alphas, scales = np.zeros((len(costs) + 1, len(self.states))), np.empty(len(costs) + 1)
        alphas[0, start] = 1
        shared = *self._parts, weights, np.ascontiguousarray(likelihoods), alphas, scales
        kernel.forward(*shared)
        posteriors, betas = np.zeros((len(alphas), events.max() + 1)), np.zeros((2, len(alphas.T)))
        if alphas[-1, end] > 0:
            betas[0, end] = 1 / alphas[-1, end]
            kernel.backward(*shared, betas, events.astype(np.uint32), posteriors)
        return posteriors if np.isfinite(posteriors).all() else np.zeros_like(posteriors)


def _renumbered(values: Indices) -> tuple[Indices, Indices]:
    """Return the distinct values and each value's place among them, sparing a sort if it can."""
    if not len(values) or (size := np.ptp(values) + 1) > 8 * len(values):
        return np.unique(values, return_inverse=True)
    least, occurs = values.min(), np.zeros(size, bool)
    occurs[values - least] = True
    return np.flatnonzero(occurs) + least, (np.cumsum(occurs) - 1)[values - least]


def _whole(costs: Array) -> Indices:
    scaled = np.rint(kernel.UNITS * costs.clip(-_LARGEST_COST, _LARGEST_COST))
    return np.ascontiguousarray(scaled, np.int32)
