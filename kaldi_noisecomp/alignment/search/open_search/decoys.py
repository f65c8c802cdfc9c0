"""This module tests a transcript against a decoy, which is its own words in reverse order.

A right transcript in a strange language can fit as badly as a wrong one in the model's own. But
only the right one fits much better than its decoy does, whatever the model and the noise.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.search.open_graph.arcs import GAP
from kaldi_noisecomp.alignment.search.open_graph.graph import END, START, OpenGraph
from kaldi_noisecomp.alignment.search.open_graph.trellis import Trellis
from kaldi_noisecomp.alignment.search.timed_path import UNTRANSCRIBED
from kaldi_noisecomp.base.arrays import Array, Indices, blocks, evenly
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.decoding.text.spelling import Word

from .frame_scores import FrameScores
from .segments import Segments

GraphOf = Callable[[Sequence[Word]], OpenGraph]

_FRAMES_AT_ONCE = 512


class _Passage(NamedTuple):
    """A passage has the graphs of a run of words and of its decoy, and the frames that say it."""

    graph: OpenGraph
    decoy: OpenGraph
    frames: Indices


def is_no_better_than_decoy(
    graph: OpenGraph,
    segments: Segments,
    scores: FrameScores,
    graph_of: GraphOf,
    demand: tuple[float, float],
) -> bool:
    """Tell whether the passages that a path says fit about as well backward.

    They get two chances: with every word said, as a skip can hide a poor fit in both orders, and
    with skips, as some of the words may be unspoken.
    """
    passages = [
        _Passage(graph if words == graph.words else graph_of(words), graph_of(words[::-1]), frames)
        for words, frames in _passages(graph.words, segments)
    ]
    return not any(_leads(passages, scores, demand, may_leave) for may_leave in (False, True))


def has_decoy(words: Sequence[Word]) -> bool:
    """Tell whether enough known words change places when the order is reversed."""
    pairs = zip(words, reversed(words), strict=True)
    differing = sum(a.is_known and b.is_known and a.spelt != b.spelt for a, b in pairs)
    return differing >= tuned.FEWEST_WORDS_TO_DOUBT


def _passages(
    words: Sequence[Word], segments: Segments
) -> Iterator[tuple[Sequence[Word], Indices]]:
    """Yield a few runs of the words that a path says, each with its frames outside any gap."""
    of_frame = segments.phones["word"].repeat(np.diff(segments.edges))
    if not (of_frame >= 0).any():
        return
    latest = np.maximum.accumulate(of_frame).clip(of_frame[of_frame >= 0][0]).astype(np.int64)
    count = -(-len(words) // tuned.WORDS_IN_A_PASSAGE)
    passages = latest * count // len(words)
    heard = np.unique(passages)
    for passage in heard[evenly(len(heard), tuned.TESTED_PASSAGES)].tolist():
        first, stop = (-(-number * len(words) // count) for number in (passage, passage + 1))
        yield words[first:stop], np.flatnonzero((passages == passage) & (of_frame != UNTRANSCRIBED))


def _leads(
    passages: Sequence[_Passage], scores: FrameScores, demand: tuple[float, float], may_leave: bool
) -> bool:
    """Tell whether the passages lead their decoys by a share of the contrast, less an allowance."""
    lead = contrast = 0.0
    for graph, decoy, frames in passages:
        own_cost, own_contrast = _best_fit(graph, scores, frames, may_leave)
        if own_cost < np.inf:
            lead += _best_fit(decoy, scores, frames, may_leave)[0] - own_cost
            contrast += own_contrast
    share, allowance = demand
    return contrast > 0 and lead > share * contrast - scores.scale * allowance


def _best_fit(
    graph: OpenGraph, scores: FrameScores, frames: Indices, may_leave: bool
) -> tuple[float, float]:
    """Return the cost of a graph's best path over some rising `frames`, and their contrast.

    The contrast is what the graph's best pdf gains over its average one, summed over the speech.
    """
    is_open = np.full(graph.num_words + 1, may_leave)
    trellis, contrast = Trellis(graph, 0, graph.num_words, is_open=is_open), 0.0
    totals: Array = np.where(trellis.states == START, 0, np.inf)
    for block in blocks(len(frames), _FRAMES_AT_ONCE):
        some = frames[block]
        costs = scores.costs(slice(some[0], some[-1] + 1), trellis.pdfs)[some - some[0]]
        totals, _ = trellis.advance(totals, costs)
        in_speech = costs[scores.speech_odds[some] > 0][:, trellis.pdfs != GAP]
        contrast += float((in_speech.mean(axis=1) - in_speech.min(axis=1)).sum())
    return float(totals[trellis.states == END].item()), contrast
