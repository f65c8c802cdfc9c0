"""This module joins the steps that align one utterance through its open graph."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...constants import alignment as tuned
from ...errors import NoiseCompError
from ...frontend.system import System
from ...scoring.decodable import Decodable
from ...search import trellis_kernel
from ...search.path import UnscoredFrames
from ...search.scoring_kernel import scored
from ..hmms import Hmms
from ..lexicon import NOISE_PHONES, Lexicon
from ..timed_path import TimedPath
from .arcs import NO_FRAME
from .best_path import best_arcs, is_loose, is_rash
from .boundaries import boundaries_of
from .confidence import confidences
from .durations import settled_edges
from .frame_scores import FrameScores
from .graph import OpenGraph, open_graph
from .segments import Fillers, segments_of


class OpenSearch:
    """An OpenSearch aligns utterances whose transcripts may leave things out or put things in."""

    def __init__(self, lexicon: Lexicon, system: System, acoustic_scale: float) -> None:
        self._lexicon, self._scale = lexicon, acoustic_scale
        self._fillers = _fillers(lexicon, system)

    def graph(self, words: Sequence[str | None], hmms: Hmms) -> OpenGraph:
        phones = self._lexicon.graph(words)
        return open_graph(phones, len(words), hmms, self._fillers.pause, self._scale)

    def path(
        self, graph: OpenGraph, hmms: Hmms, decodable: Decodable, key: str, is_last: bool
    ) -> TimedPath | None:
        """Return the best path. If the pass `is_last`, it has posterior times and confidences."""
        scores = FrameScores(decodable, key, self._scale)
        if not (best := best_arcs(graph, scores, self._scale)):
            return None
        bonus = 0.0
        if is_rash(graph, best):
            graph = graph.with_costs(of_leaving=np.inf)
            best = best_arcs(graph, scores, self._scale) or best
        elif is_last and is_loose(graph, best, self._scale):
            graph = graph.with_costs(graph.loose_costs, self._scale * tuned.LOOSE_SPOKEN_WORD_COST)
            scores.pause_bonus = bonus = tuned.LOOSE_PAUSE_BONUS
            best = best_arcs(graph, scores, self._scale) or best
            scores.pause_bonus = 0  # it helps to choose the words, but would move their boundaries
        pdfs = best.arcs["pdf"][best.arcs["pdf"] != NO_FRAME]
        in_pause = (pdfs >= 0) & decodable.system.is_pause[pdfs.clip(0)]
        gains = -best.frame_costs / self._scale - bonus * in_pause
        segments = segments_of(graph, best.arcs, scores.speech_odds, hmms, self._fillers)
        log_likelihood = float(np.sum(scores.gap + gains, dtype=np.float64))
        path = TimedPath(
            segments.transition_ids, log_likelihood, segments.phones["word"], segments.edges
        )
        if not is_last:
            return path
        boundaries = boundaries_of(graph, best.arcs, segments, scores)
        return path._replace(
            edges=settled_edges(segments, boundaries, hmms),
            deviations=boundaries.deviations,
            confidences=confidences(segments, boundaries, gains),
        )

    def why_no_path(self, words: int, frames: int) -> str:
        return f"its {frames} frames are too few for any of its {words} words"


def load_kernels() -> None:
    """Compile or load all the code now, so that a failure shows and forked jobs share it."""
    arcs = np.zeros(1, trellis_kernel.ARC)
    costs, values, spare = np.zeros((1, 1), np.int32), np.zeros(1, np.int64), np.zeros(1, np.int64)
    graph, best = (arcs, arcs[:0]), np.zeros((2, 1), np.uint32)
    trellis_kernel.carry_tags(*graph, costs, values, spare)
    trellis_kernel.best_arcs(*graph, costs, values, spare, best)
    trellis_kernel.trace_back(*graph, best, 0, 0, values)
    shared = *graph, np.ones(1), np.ones((1, 1)), np.ones((2, 1)), np.ones(2)
    trellis_kernel.forward(*shared)
    trellis_kernel.backward(*shared, np.ones((2, 1)), best[0], np.ones((2, 1)))
    scored(UnscoredFrames(np.zeros((1, 1)), np.zeros((1, 3), np.float32), np.arange(2)))


def _fillers(lexicon: Lexicon, system: System) -> Fillers:
    """Choose the phones for gaps among those that the model has."""
    assert system.model.transitions is not None
    known = system.model.transitions.topology.entry_of_phone
    numbers = {name: number for number, name in lexicon.phones.items() if number in known}
    named = (numbers.get(name + position) for position in ("", "_S") for name in NOISE_PHONES)
    noise = next(filter(None, named), 0)
    pauses = (lexicon.pause, *system.pause_phones, *system.silence_phones, noise)
    if not (pause := next((phone for phone in pauses if phone in known), 0)):
        raise NoiseCompError(
            "the model has no phone for pauses, which could stand for untranscribed sound. "
            "Name one with --silence-phones, or pass --kaldi-graph true."
        )
    return Fillers(pause, noise or pause)
