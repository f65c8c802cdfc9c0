"""This module places each boundary by forward-backward, over the paths near the best one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.search.open_graph.arcs import NO_FRAME, NO_PHONE
from kaldi_noisecomp.alignment.search.open_graph.graph import END, START, OpenGraph
from kaldi_noisecomp.base.arrays import Array, Indices, blocks
from kaldi_noisecomp.base.constants import alignment as tuned

from .best_path import trellis_around
from .frame_scores import FrameScores
from .segments import Segments

_FRAMES_AT_ONCE = 384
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


class _Choices:
    """Choices holds all paths to what the best one decided, so that only boundaries can differ.

    A pause, a gap or an unknown word has so many paths that their sum would outweigh words.

    Attributes:
        is_open: Whether the best path is outside the transcript at each position.
    """

    def __init__(self, graph: OpenGraph, arcs: Array, is_noise: Array) -> None:
        self._graph, self._is_noise = graph, is_noise
        self.is_open = np.zeros(graph.num_words + 1, bool)
        self.is_open[graph.positions[arcs["to"][arcs["to"] >= graph.first_hub]]] = True
        self._exits = arcs["to"][self._leave(arcs)]
        self._noise_steps = self._steps(arcs[self._in_noise(arcs)])

    def tolls(self, arcs: Array) -> Array:
        """Return costs that make paths leave where the best does, and cross noise as it does."""
        tolls = np.zeros(len(arcs), np.float32)
        if len(self._exits):
            tolls[self._leave(arcs) & np.isin(arcs["to"], self._exits)] = -tuned.DECISIVE_COST
        if len(noise := np.flatnonzero(self._in_noise(arcs))):
            tolls[noise[~np.isin(self._steps(arcs[noise]), self._noise_steps)]] = np.inf
        return tolls

    def _leave(self, arcs: Array) -> Array:
        first_hub = self._graph.first_hub
        return np.asarray((arcs["source"] < first_hub) & (arcs["to"] >= first_hub))

    def _in_noise(self, arcs: Array) -> Array:
        return np.asarray((arcs["pdf"] >= 0) & self._is_noise[arcs["pdf"].clip(0)])

    def _steps(self, arcs: Array) -> Indices:
        """Name each arc by its position and its place in its HMM, whatever the HMM's context."""
        return np.asarray(self._graph.positions[arcs["to"]].astype(np.int64) << 32 | arcs["step"])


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
    choices = _Choices(graph, arcs, scores.is_noise)
    for core in blocks(scores.frames + 1, _FRAMES_AT_ONCE):
        chosen = np.flatnonzero((core.start <= times) & (times < core.stop))
        if not len(chosen):
            continue
        # The piece is tied to the best path at both ends, so those lie well outside the core.
        start = max(0, times[chosen].min() - 2 * reach)
        stop = min(scores.frames, times[chosen].max() + 2 * reach)
        passed = graph.positions[states[start : stop + 1]]
        trellis = trellis_around(graph, passed, tuned.NEARBY_WORDS, choices.is_open)
        chosen = chosen[np.argsort(keys[chosen])]
        own_arcs = graph.arcs.take(trellis.arcs)
        arc_keys = _arc_keys(graph, own_arcs)
        places = np.searchsorted(keys[chosen], arc_keys).clip(0, len(chosen) - 1)
        events = np.where(keys[chosen][places] == arc_keys, places + 1, 0)
        costs = scores.costs(slice(start, stop), trellis.pdfs)
        posteriors = trellis.posteriors(
            states[start], states[stop], costs, events, choices.tolls(own_arcs)
        )
        padded = np.zeros((len(posteriors) + 2 * reach, len(chosen) + 1))
        padded[reach:-reach, : posteriors.shape[1]] = posteriors
        near = padded[times[chosen] - start + reach + offsets[:, None], 1 + np.arange(len(chosen))]
        moments[:, chosen] = offsets ** np.arange(3)[:, None] @ near
    return moments


def _arc_keys(graph: OpenGraph, arcs: Array) -> Indices:
    """Return the key of the event that each arc's end is, or -1."""
    phones = graph.phones.take(arcs["phone"])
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
