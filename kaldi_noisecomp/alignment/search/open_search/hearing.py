"""This module decides which words are said, which may take several searches of one graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.search.open_graph.arcs import NO_FRAME, NO_PHONE
from kaldi_noisecomp.alignment.search.open_graph.graph import OpenGraph
from kaldi_noisecomp.base.arrays import Array, Indices, run_starts
from kaldi_noisecomp.base.constants import alignment as tuned

from .best_path import (
    BestArcs,
    best_arcs,
    best_faithful_arcs,
    faithful_rival,
    is_faithful,
    is_loose,
    is_short,
    spoken_words,
)
from .frame_scores import FrameScores
from .gains import Gains


class Hearing(NamedTuple):
    """A hearing is a path through a graph, with what each frame gains on it over any sound.

    Attributes:
        scores: The costs by which its boundaries are to be placed.
        unprompted: The words that the search said before it was urged to say more of them.
    """

    graph: OpenGraph
    arcs: Array
    gains: Array
    scores: FrameScores
    unprompted: Indices


def hear(graph: OpenGraph, scores: FrameScores, usual: Gains, is_last: bool) -> Hearing | None:
    """Return the best path, or None if the utterance is too short to have one."""
    hearing = _searched(graph, scores, usual, is_last)
    if hearing and (bonus := _bonus_in_hidden_pauses(hearing, usual)).any():
        return _searched(graph, scores.with_pauses_raised(bonus), usual, is_last)
    return hearing


def _searched(graph: OpenGraph, scores: FrameScores, usual: Gains, is_last: bool) -> Hearing | None:
    """Search the graph, and again where the limit on costs or the pauses may decide the words."""
    for_times = scores.without_limit()
    if is_short(graph, scores):
        best = best_arcs(graph, for_times)
        if best and is_faithful(graph, best.arcs):
            return _hearing(graph, best, for_times, spoken_words(graph, best))
    if not (best := best_arcs(graph, scores)):
        return None
    unprompted, bonus = spoken_words(graph, best), 0.0
    if rival := faithful_rival(graph, best, scores, tuned.FIRST_MISTAKE_COST * usual.margin):
        best = rival
    elif is_last and is_loose(graph, best, scores):
        graph = graph.with_costs(graph.loose_costs, scores.scale * tuned.LOOSE_SPOKEN_WORD_COST)
        bonus = tuned.LOOSE_PAUSE_BONUS
    elif len(unprompted) < graph.num_words:
        # A pause has broad Gaussians, which take strange speech much as a gap does.
        bonus = max(tuned.PAUSE_HANDICAP * min(scores.gap_level, 0), -tuned.MOST_PAUSE_HANDICAP)
    biased = scores.with_pauses_raised(bonus)
    if bonus:
        best = best_arcs(graph, biased) or best
    if is_faithful(graph, best.arcs) and is_short(graph, scores):
        return _hearing(graph, best_faithful_arcs(graph, for_times) or best, for_times, unprompted)
    # The bias helps to choose the words, but would move their boundaries.
    return _hearing(graph, best, biased, unprompted)._replace(scores=scores)


def _hearing(graph: OpenGraph, best: BestArcs, scores: FrameScores, unprompted: Indices) -> Hearing:
    return Hearing(graph, best.arcs, scores.gains(best.pdfs, best.frame_costs), scores, unprompted)


def _bonus_in_hidden_pauses(hearing: Hearing, usual: Gains) -> Array:
    """Return for each frame what pauses need to win back any that a word's phone has taken.

    Some phone may fit a steady noise a little better than any pause does. Over a long pause that
    adds up to more than a sentence gains. A sung note is as long, but fits far better.
    """
    graph, arcs, gains, scores, _ = hearing
    arcs = arcs[arcs["pdf"] != NO_FRAME]
    starts = run_starts(arcs["phone"])
    lengths, phones = np.diff(starts, append=len(arcs)), arcs["phone"][starts]
    leads = np.add.reduceat(gains - scores.pause_gains(), starts) / lengths
    is_hidden = (
        (phones != NO_PHONE)
        & (graph.phones["word"][phones] >= 0)
        & ~scores.is_noise[arcs["pdf"][starts].clip(0)]
        & (lengths * scores.frame_seconds > tuned.LONGEST_SPOKEN_PHONE)
        & (leads < tuned.LEAD_OF_A_NOTE * usual.contrast)
    )
    return np.asarray((is_hidden * (leads.clip(0) + tuned.HIDDEN_PAUSE_BONUS)).repeat(lengths))
