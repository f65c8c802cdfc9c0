"""This module turns the best path into phones, with pauses and spoken noise in its gaps."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.lexicon.lexicon import NO_WORD
from kaldi_noisecomp.alignment.search.hmms import Hmm, Hmms
from kaldi_noisecomp.alignment.search.open_graph.arcs import NO_FRAME, NO_PHONE
from kaldi_noisecomp.alignment.search.open_graph.graph import PHONE, OpenGraph
from kaldi_noisecomp.alignment.search.timed_path import UNTRANSCRIBED
from kaldi_noisecomp.base.arrays import Array, Indices, run_starts, true_runs
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.estimation.segmentation import best_states


class Fillers(NamedTuple):
    """Fillers are the phones that stand in a gap: one for its pauses, and one for its sounds."""

    pause: int
    noise: int


class Segments(NamedTuple):
    """Segments are the phones of a path.

    Attributes:
        phones: A `PHONE` for each. The sounds of a gap have `UNTRANSCRIBED` as their word.
        edges: The frame at which each starts, and then the number of frames.
        transition_ids: One for each frame. A state's self-loops come before the way out of it.
    """

    phones: Array
    edges: Indices
    transition_ids: Indices


def segments_of(
    graph: OpenGraph, arcs: Array, speech_odds: Array, hmms: Hmms, fillers: Fillers
) -> Segments:
    """Describe a path, given its `arcs` and how much each frame sounds like speech."""
    takes_frame = arcs["pdf"] != NO_FRAME
    enters = ~takes_frame & (arcs["phone"] != NO_PHONE)
    starts, phones = np.cumsum(takes_frame)[enters], graph.phones[arcs["phone"][enters]]
    steps, in_gap = arcs["step"][takes_frame], arcs["phone"][takes_frame] == NO_PHONE
    gaps = true_runs(in_gap)
    parts = [part for start, stop in gaps.tolist() for part in _parts(speech_odds, start, stop)]
    filling = np.zeros(len(parts), PHONE)
    filling["symbol"] = [fillers.noise if is_sound else fillers.pause for _, is_sound in parts]
    filling["word"] = [UNTRANSCRIBED if is_sound else NO_WORD for _, is_sound in parts]
    starts = np.concatenate([starts, np.array([start for start, _ in parts], int)])
    order = np.argsort(starts)
    phones, edges = np.concatenate([phones, filling])[order], np.append(starts[order], len(steps))

    # The ids are those of the contexts that the phones have turned out to have, as Kaldi expects.
    ids, width, centre = [], hmms.tree.width, hmms.tree.centre
    symbols = [0] * centre + phones["symbol"].tolist() + [0] * (width - centre - 1)
    for place, (start, stop) in enumerate(pairwise(edges.tolist())):
        hmm = hmms.of(tuple(symbols[place : place + width]))
        taken = _steps_through(hmm, stop - start) if in_gap[start] else steps[start:stop].tolist()
        ids += [hmm.ids[step] for step in taken]
    return Segments(phones, edges, np.array(ids, np.int32))


def _parts(speech_odds: Array, start: int, stop: int) -> Iterator[tuple[int, bool]]:
    """Yield the first frame of each pause and each sound in a gap, and whether it is a sound."""
    # Whole steps make each part long enough for its HMM.
    firsts = np.arange(0, stop - start - tuned.LEAST_GAP_FRAMES + 1, tuned.LEAST_GAP_FRAMES)
    odds = np.add.reduceat(speech_odds[start:stop], firsts)
    (is_sound,) = best_states([np.column_stack([0 * odds, odds])], tuned.GAP_SWITCH_COST)
    for step in run_starts(is_sound):
        yield start + int(firsts[step]), bool(is_sound[step])


def _steps_through(hmm: Hmm, frames: int) -> list[int]:
    """Return the arcs of a way through an HMM in so many frames: the shortest, with self-loops."""
    arcs, ways, reached = list(zip(hmm.sources, hmm.targets, strict=True)), {0: list[int]()}, [0]
    for state in reached:
        for step, (source, target) in enumerate(arcs):
            if source == state and target not in ways:
                ways[target] = [*ways[state], step]
                reached.append(target)
    way = ways.get(hmm.size, [])
    loops = {source: step for step, (source, target) in enumerate(arcs) if source == target}
    places = [place for place, step in enumerate(way) if arcs[step][0] in loops]
    if not places or len(way) > frames:
        raise NoiseCompError(
            f"the model's silence cannot last {frames} frames, so it cannot stand for "
            "untranscribed sound. Pass --kaldi-graph true."
        )
    place = places[len(places) // 2]
    return way[:place] + [loops[arcs[way[place]][0]]] * (frames - len(way)) + way[place:]
