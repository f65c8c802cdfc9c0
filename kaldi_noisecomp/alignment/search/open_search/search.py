"""This module is the open search as the aligner sees it: graphs, and a search for each pass."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from kaldi_noisecomp.alignment.lexicon.lexicon import NOISE_PHONES
from kaldi_noisecomp.alignment.lexicon.vocabulary import Vocabulary
from kaldi_noisecomp.alignment.recordings import Overlaps
from kaldi_noisecomp.alignment.search.hmms import Hmms
from kaldi_noisecomp.alignment.search.open_graph import trellis_kernel
from kaldi_noisecomp.alignment.search.open_graph.graph import OpenGraph, open_graph
from kaldi_noisecomp.alignment.search.timed_path import Outcome, SearchPass
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.decoding.search.path import UnscoredFrames
from kaldi_noisecomp.decoding.search.scoring_kernel import scored
from kaldi_noisecomp.decoding.text.spelling import Word
from kaldi_noisecomp.model.system import System

from .listener import Listener
from .segments import Fillers


class OpenSearch:
    """An OpenSearch aligns utterances whose transcripts may leave things out or put things in."""

    starts_with_sketch = is_compiled = True

    def __init__(
        self, vocabulary: Vocabulary, system: System, overlaps: Overlaps, acoustic_scale: float
    ) -> None:
        self._overlaps = overlaps
        self._vocabulary, self._scale = vocabulary, acoustic_scale
        self._fillers = _fillers(vocabulary, system)

    def graph(self, words: Sequence[Word], hmms: Hmms) -> OpenGraph:
        return open_graph(
            self._vocabulary.graph(words), words, hmms, self._fillers.pause, self._scale
        )

    def in_pass(self, search_pass: SearchPass) -> Callable[[OpenGraph, str], Outcome]:
        graph_of = partial(self.graph, hmms=search_pass.hmms)
        return Listener(search_pass, graph_of, self._fillers, self._overlaps, self._scale).path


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


def _fillers(vocabulary: Vocabulary, system: System) -> Fillers:
    """Choose the phones for gaps among those that the model has."""
    assert system.model.transitions is not None
    known = system.model.transitions.topology.entry_of_phone
    numbers = {name: number for number, name in vocabulary.phones.items() if number in known}
    named = (numbers.get(name + position) for position in ("", "_S") for name in NOISE_PHONES)
    noise = next(filter(None, named), 0)
    pauses = (vocabulary.pause, *system.pause_phones, *system.silence_phones, noise)
    if not (pause := next((phone for phone in pauses if phone in known), 0)):
        raise NoiseCompError(
            "the model has no phone for pauses, which could stand for untranscribed sound. "
            "Name one with --silence-phones, or pass --kaldi-graph true."
        )
    return Fillers(pause, noise or pause)
