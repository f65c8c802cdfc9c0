"""This module places each boundary by forward-backward, over all paths near the best one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices, blocks
from ...constants import alignment as tuned
from .arcs import NO_FRAME, NO_PHONE
from .best_path import trellis_around
from .frame_scores import FrameScores
from .graph import END, START, OpenGraph
from .segments import Segments

_FRAMES_AT_ONCE = 384
_NEARBY_WORDS = 3
_WORD_END = (1 << 12) - 1  # in place of a depth


class Boundaries(NamedTuple):
    """Boundaries has the posterior of each edge of some segments, (segments + 1,).

    Attributes:
        means: In frames. Where paths differ much, they can be out of order.
        deviations: The standard deviations, in frames.
        shares: The probability that the edge is near the best path's at all.
    """

    means: Array
    deviations: Array
    shares: Array


def boundaries_of(
    graph: OpenGraph, arcs: Array, segments: Segments, scores: FrameScores
) -> Boundaries:
    """Return the posteriors of the edges of the `segments` that the best `arcs` make.

    An edge is the start of a word's phone, the end of a word, or both, and then it has the mean of
    the two distributions. The edges between pauses and gaps stay where they are.
    """
    phones, edges = segments.phones, segments.edges
    starting, ending = np.flatnonzero(phones["word"] >= 0), np.flatnonzero(phones["ends_word"])
    keys = np.concatenate([_start_keys(phones[starting]), _end_keys(phones[ending])])
    of_edge = np.concatenate([starting, ending + 1])
    moments = _moments(graph, arcs, scores, keys, edges[of_edge])
    mass, first, second = (np.bincount(of_edge, row, len(edges)) for row in moments)
    offsets, squares = (row / np.maximum(mass, 1e-30) for row in (first, second))
    means = edges + offsets
    means[[0, -1]] = edges[[0, -1]]
    # A boundary is known only to the frame, which adds the variance of a uniform distribution.
    deviations = np.sqrt(np.maximum(squares - offsets**2, 0) + 1 / 12)
    shares = mass / np.bincount(of_edge, minlength=len(edges)).clip(1)
    return Boundaries(means, deviations, shares.clip(0, 1))


def _moments(
    graph: OpenGraph, arcs: Array, scores: FrameScores, keys: Indices, times: Indices
) -> Array:
    """Return the sums of p, p t and p t² of each event, with t counted from its best time."""
    emitting, reach = arcs[arcs["pdf"] != NO_FRAME], tuned.BOUNDARY_REACH
    states = np.concatenate([[START], emitting["source"][1:], [END]])
    offsets, moments = np.arange(-reach, reach + 1), np.zeros((3, len(keys)))
    for core in blocks(scores.frames + 1, _FRAMES_AT_ONCE):
        chosen = np.flatnonzero((core.start <= times) & (times < core.stop))
        if not len(chosen):
            continue
        # The piece is tied to the best path at both ends, so those lie well outside the core.
        start = max(0, times[chosen].min() - 2 * reach)
        stop = min(scores.frames, times[chosen].max() + 2 * reach)
        trellis = trellis_around(graph, graph.positions[states[start : stop + 1]], _NEARBY_WORDS)
        chosen = chosen[np.argsort(keys[chosen])]
        arc_keys = _arc_keys(graph, graph.arcs[trellis.arcs])
        places = np.searchsorted(keys[chosen], arc_keys).clip(0, len(chosen) - 1)
        events = np.where(keys[chosen][places] == arc_keys, places + 1, 0)
        costs = scores.costs(slice(start, stop), trellis.pdfs)
        posteriors = trellis.posteriors(states[start], states[stop], costs, events)
        padded = np.zeros((len(posteriors) + 2 * reach, len(chosen) + 1))
        padded[reach:-reach, : posteriors.shape[1]] = posteriors
        near = padded[times[chosen] - start + reach + offsets[:, None], 1 + np.arange(len(chosen))]
        moments[:, chosen] = offsets ** np.arange(3)[:, None] @ near
    return moments


def _arc_keys(graph: OpenGraph, arcs: Array) -> Indices:
    """Return the key of the event that each arc's end is, or -1."""
    phones = graph.phones[arcs["phone"]]
    in_word = (arcs["phone"] != NO_PHONE) & (phones["word"] >= 0)
    ends_word = phones["ends_word"] & (arcs["to"] == phones["end_state"])
    return np.select(
        [in_word & (arcs["pdf"] == NO_FRAME), in_word & ends_word],
        [_start_keys(phones), _end_keys(phones)],
        -1,
    )


def _start_keys(phones: Array) -> Indices:
    """A word starts once however it is said. A later phone is known by its symbol and depth."""
    symbols = phones["symbol"] * (phones["depth"] > 0)
    depths = phones["depth"].clip(0, _WORD_END - 1).astype(np.int64)
    return np.asarray(phones["word"].astype(np.int64) << 32 | depths << 20 | symbols)


def _end_keys(phones: Array) -> Indices:
    return np.asarray(phones["word"].astype(np.int64) << 32 | _WORD_END << 20)
