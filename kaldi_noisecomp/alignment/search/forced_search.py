"""This module searches Kaldi's graph of an utterance, with wider beams until a path ends."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from kaldi_noisecomp.alignment.lexicon.lexicon import NO_WORD
from kaldi_noisecomp.alignment.lexicon.vocabulary import Vocabulary
from kaldi_noisecomp.alignment.options import AlignOptions
from kaldi_noisecomp.base.arrays import Indices
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.decoding.scoring.decodable import Decodable
from kaldi_noisecomp.decoding.search.choice import compiled_search
from kaldi_noisecomp.decoding.search.options import SearchOptions
from kaldi_noisecomp.decoding.search.path import BestPath, Search
from kaldi_noisecomp.decoding.text.spelling import Word
from kaldi_noisecomp.io.kaldi.graph import ARC, GraphArcs

from .hmms import Hmms
from .timed_path import Outcome, SearchPass, TimedPath
from .training_graph import TrainingGraph, training_graph

_FRAMES_THAT_REPAY_NUMBA = 30_000


@dataclass(frozen=True)
class _Limits(SearchOptions):
    @property
    def min_active(self) -> int:
        return 20  # as in gmm-align-compiled


class ForcedSearch:
    """A ForcedSearch aligns as `gmm-align-compiled` does: every word in turn, and nothing else."""

    starts_with_sketch = False

    def __init__(self, vocabulary: Vocabulary, frames: float, options: AlignOptions) -> None:
        """Choose the decoder for a run that is to search about so many `frames`."""
        self._vocabulary, self._options = vocabulary, options
        loop = np.array([(1, 0, 0, 0)], ARC)
        trial = GraphArcs("vector", 0, np.array([0, 1], np.uint32), np.zeros(1, np.float32), loop)
        is_long = frames > _FRAMES_THAT_REPAY_NUMBA
        self.is_compiled = bool(compiled_search(trial, np.zeros(2, np.int32), 1, options, is_long))

    def graph(self, words: Sequence[Word], hmms: Hmms) -> TrainingGraph:
        return training_graph(self._vocabulary.graph(words), hmms, self._options.careful)

    def in_pass(self, search_pass: SearchPass) -> Callable[[TrainingGraph, str], Outcome]:
        return partial(self._path, search_pass.decodable, search_pass.hmms)

    def _path(self, decodable: Decodable, hmms: Hmms, graph: TrainingGraph, key: str) -> Outcome:
        pdfs, columns = np.unique(hmms.transitions.pdfs[graph.ids], return_inverse=True)
        search = self._search(graph.arcs, columns, len(pdfs))
        for beam in self._options.beams:
            limits = _Limits(
                acwt=self._options.acoustic_scale, beam=beam, max_active=tuned.MOST_ACTIVE
            )
            if (path := decodable.best_path(key, search, limits, pdfs)).is_complete:
                return self._timed(path, graph, hmms)
        return (
            f"no path through its {max(graph.words) + 1} words and "
            f"{decodable.speaker.lengths[key]} frames lies "
            f"within the beam of {self._options.beams[-1]:g}"
        )

    def _search(self, arcs: GraphArcs, pdfs: Indices, num_pdfs: int) -> Search:
        if self.is_compiled:
            from kaldi_noisecomp.decoding.search.compiled import CompiledSearch

            return CompiledSearch(arcs, pdfs, num_pdfs)
        from kaldi_noisecomp.decoding.search.library import LibrarySearch, library_fst

        return LibrarySearch(library_fst(arcs), pdfs)

    def _timed(self, path: BestPath, graph: TrainingGraph, hmms: Hmms) -> TimedPath:
        """Give each phone to the word that was last begun, but for the pauses after a word."""
        ids = graph.ids[path.transition_ids]
        lasts = np.flatnonzero(hmms.transitions.ends_phone[ids])
        begun = np.array([graph.words[label] for label in path.words])
        words, phones = np.maximum.accumulate(begun), hmms.transitions.phones[ids[lasts]]
        is_trailing = True
        for place in reversed(range(len(words))):
            if begun[place] != NO_WORD:
                is_trailing = True
            elif is_trailing := is_trailing and phones[place] == self._vocabulary.pause:
                words[place] = NO_WORD
        return TimedPath(ids, -path.acoustic_cost, words, np.append(0, lasts + 1))
