"""This module finds the best path through an open graph, one piece of the utterance at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices
from ...constants import alignment as tuned
from ..lexicon import NO_WORD
from .arcs import GAP, NO_FRAME, NO_PHONE
from .frame_scores import FrameScores
from .graph import END, START, OpenGraph
from .trellis import Trellis
from .waypoints import STEP, find_waypoints

_MOST_CELLS = 1 << 22  # frames times states, for an utterance that is searched in one piece
_STEPS_AT_ONCE = 6
_WORDS_IN_A_STEP = 24  # more than can be said in it


class BestArcs(NamedTuple):
    """These are the arcs of the best path in order, and each frame's scaled cost on it."""

    arcs: Array
    frame_costs: Array


def best_arcs(graph: OpenGraph, scores: FrameScores, scale: float) -> BestArcs | None:
    """Return the best path, or None if the utterance is too short to have one."""
    arcs, frame_costs = [], []
    for trellis, span, start, end in _pieces(graph, scores, scale):
        costs = scores.costs(span, trellis.pdfs)
        if (numbers := trellis.best_path(start, end, costs)) is None:
            return None
        arcs.append(graph.arcs[numbers])
        pdfs = arcs[-1]["pdf"][arcs[-1]["pdf"] != NO_FRAME]
        frame_costs.append(costs[np.arange(len(costs)), np.searchsorted(trellis.pdfs, pdfs)])
    return BestArcs(np.concatenate(arcs), np.concatenate(frame_costs)) if arcs else None


def is_loose(graph: OpenGraph, best: BestArcs, scale: float) -> bool:
    """Tell whether a transcript has many skips, among voices that could be hiding more of them."""
    skips = np.diff(_spoken_words(graph, best), prepend=-1, append=graph.num_words) - 1
    is_often = np.count_nonzero(skips) * tuned.WORDS_FOR_EACH_SKIP >= graph.num_words
    if not (is_often and tuned.LEAST_UNSPOKEN_WORDS <= skips.sum() < graph.num_words / 2):
        return False
    phones = best.arcs["phone"][best.arcs["pdf"] != NO_FRAME]
    in_pauses = best.frame_costs[(phones != NO_PHONE) & (graph.phones["word"][phones] == NO_WORD)]
    return bool(in_pauses.sum() > scale * tuned.PAUSE_COST_IN_BABBLE * len(in_pauses))


def is_rash(graph: OpenGraph, best: BestArcs) -> bool:
    """Tell whether a path puts a gap for most words of an utterance too short to judge by."""
    is_short = len(best.frame_costs) <= tuned.MOST_FRAMES_TO_TRUST
    if not is_short or graph.num_words >= tuned.FEWEST_WORDS_TO_DOUBT:
        return False
    return 2 * len(_spoken_words(graph, best)) < graph.num_words and GAP in best.arcs["pdf"]


def _spoken_words(graph: OpenGraph, best: BestArcs) -> Indices:
    phones = best.arcs["phone"]
    words = graph.phones["word"][phones[phones != NO_PHONE]]
    return np.asarray(np.unique(words[words >= 0]))


def trellis_around(graph: OpenGraph, positions: Indices, reach: int) -> Trellis:
    """Return the trellis from the first of some rising `positions` to the last.

    Words further than `reach` from all of them can only be skipped, so that a long skip is cheap.
    """
    first, last = int(positions[0]), int(positions[-1])
    near = np.zeros(last - first + 1, bool)
    near[
        (np.unique(positions)[:, None] + np.arange(-reach, reach + 1)).clip(first, last) - first
    ] = 1
    return Trellis(graph, first, last, None if near.all() else near)


def _pieces(
    graph: OpenGraph, scores: FrameScores, scale: float
) -> Iterator[tuple[Trellis, slice, int, int]]:
    """Yield the trellis of each piece, with its frames and the states at its two ends."""
    if scores.frames * len(graph.positions) <= _MOST_CELLS:
        yield Trellis(graph, 0, graph.num_words), slice(0, scores.frames), START, END
    elif (waypoints := find_waypoints(graph, scores, scale)) is not None:
        for step in range(0, len(waypoints) - 1, _STEPS_AT_ONCE):
            states = waypoints[step : step + _STEPS_AT_ONCE + 1]
            span = slice(step * STEP, min((step + _STEPS_AT_ONCE) * STEP, scores.frames))
            trellis = trellis_around(graph, graph.positions[states], _WORDS_IN_A_STEP)
            yield trellis, span, states[0], states[-1]
