"""This module finds the best path through an open graph, one piece of the utterance at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.lexicon.lexicon import NO_WORD
from kaldi_noisecomp.alignment.search.open_graph.arcs import NO_FRAME, NO_PHONE
from kaldi_noisecomp.alignment.search.open_graph.graph import END, START, OpenGraph
from kaldi_noisecomp.alignment.search.open_graph.trellis import Trellis
from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import alignment as tuned

from .frame_scores import FrameScores
from .waypoints import STEP, find_waypoints

_STEPS_AT_ONCE = 6


class BestArcs(NamedTuple):
    """These are the arcs of the best path in order, and each frame's scaled cost on it."""

    arcs: Array
    frame_costs: Array

    @property
    def pdfs(self) -> Indices:
        """Return each frame's pdf, or `GAP`."""
        return np.asarray(self.arcs["pdf"][self.arcs["pdf"] != NO_FRAME])

    @property
    def cost(self) -> float:
        return float(self.arcs["cost"].sum(dtype=float) + self.frame_costs.sum(dtype=float))


_Piece = tuple[Trellis, slice, int, int]
"""A piece has a trellis, its frames, and the states at its two ends."""


def best_arcs(graph: OpenGraph, scores: FrameScores) -> BestArcs | None:
    """Return the best path, or None if the utterance is too short to have one."""
    parts = []
    for piece in _pieces(graph, scores):
        if not (part := _best_in(graph, scores, piece)):
            return None
        parts.append(part)
    return BestArcs(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


def _best_in(graph: OpenGraph, scores: FrameScores, piece: _Piece) -> BestArcs | None:
    trellis, span, start, end = piece
    costs = scores.costs(span, trellis.pdfs)
    if (numbers := trellis.best_path(start, end, costs)) is None:
        return None
    arcs = graph.arcs.take(numbers)
    columns = np.searchsorted(trellis.pdfs, arcs["pdf"][arcs["pdf"] != NO_FRAME])
    return BestArcs(arcs, costs[np.arange(len(costs)), columns])


def is_faithful(graph: OpenGraph, arcs: Array) -> bool:
    """Tell whether a path never leaves the transcript, and so is one of Kaldi's graph."""
    return bool((arcs["to"] < graph.first_hub).all())


def best_faithful_arcs(graph: OpenGraph, scores: FrameScores) -> BestArcs | None:
    """Return the best path of Kaldi's graph through a short utterance, if there is one."""
    trellis = Trellis(graph, 0, graph.num_words, is_open=np.zeros(graph.num_words + 1, bool))
    return _best_in(graph, scores, (trellis, slice(0, scores.frames), START, END))


def faithful_rival(
    graph: OpenGraph, best: BestArcs, scores: FrameScores, allowance: float
) -> BestArcs | None:
    """Return the best path that never leaves a short transcript, if it is within `allowance`.

    Most transcripts have no mistake at all, so the first one needs more evidence than later ones.
    """
    if is_faithful(graph, best.arcs) or not is_short(graph, scores):
        return None
    rival = best_faithful_arcs(graph, scores)
    return rival if rival and rival.cost <= best.cost + scores.scale * allowance else None


def is_loose(graph: OpenGraph, best: BestArcs, scores: FrameScores) -> bool:
    """Tell whether a transcript has many skips, among voices that could be hiding more of them."""
    skips = np.diff(spoken_words(graph, best), prepend=-1, append=graph.num_words) - 1
    is_often = np.count_nonzero(skips) * tuned.WORDS_FOR_EACH_SKIP >= graph.num_words
    if not (is_often and tuned.LEAST_UNSPOKEN_WORDS <= skips.sum() < graph.num_words / 2):
        return False
    phones = best.arcs["phone"][best.arcs["pdf"] != NO_FRAME]
    in_pauses = best.frame_costs[(phones != NO_PHONE) & (graph.phones["word"][phones] == NO_WORD)]
    least = tuned.PAUSE_COST_IN_BABBLE + min(scores.gap_level, 0)
    return bool(in_pauses.sum() > scores.scale * least * len(in_pauses))


def spoken_words(graph: OpenGraph, best: BestArcs) -> Indices:
    phones = best.arcs["phone"]
    words = graph.phones["word"][phones[phones != NO_PHONE]]
    return np.asarray(np.unique(words[words >= 0]))


def trellis_around(
    graph: OpenGraph, positions: Indices, reach: int, is_open: Array | None = None
) -> Trellis:
    """Return the trellis from the first of some rising `positions` to the last.

    Words further than `reach` from all of them can only be skipped, so that a long skip is cheap.
    """
    first, last = int(positions[0]), int(positions[-1])
    near = np.zeros(last - first + 1, bool)
    near[
        (np.unique(positions)[:, None] + np.arange(-reach, reach + 1)).clip(first, last) - first
    ] = 1
    return Trellis(graph, first, last, None if near.all() else near, is_open)


def is_short(graph: OpenGraph, scores: FrameScores) -> bool:
    return scores.frames * len(graph.positions) <= tuned.MOST_CELLS


def _pieces(graph: OpenGraph, scores: FrameScores) -> Iterator[_Piece]:
    if is_short(graph, scores):
        yield Trellis(graph, 0, graph.num_words), slice(0, scores.frames), START, END
    elif (waypoints := find_waypoints(graph, scores)) is not None:
        for step in range(0, len(waypoints) - 1, _STEPS_AT_ONCE):
            states = waypoints[step : step + _STEPS_AT_ONCE + 1]
            span = slice(step * STEP, min((step + _STEPS_AT_ONCE) * STEP, scores.frames))
            trellis = trellis_around(graph, graph.positions[states], tuned.MOST_WORDS_IN_A_STEP)
            yield trellis, span, states[0], states[-1]
