"""The best path through an utterance's own graph, with wider beams until one reaches its end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Indices
from ..constants import alignment as tuned
from ..io.kaldi.graph import ARC, GraphArcs
from ..scoring.decodable import Decodable
from ..search.choice import compiled_search
from ..search.options import SearchOptions
from ..search.path import Search
from .options import AlignOptions
from .training_graph import TrainingGraph

_FRAMES_THAT_REPAY_NUMBA = 30_000


@dataclass(frozen=True)
class _Limits(SearchOptions):
    @property
    def min_active(self) -> int:
        return 20  # as in gmm-align-compiled


class ForcedPath(NamedTuple):
    transition_ids: Indices
    """One for each frame; a state's self-loops come before the way out of it."""
    words: list[int]
    """For each phone, the place of the word that it starts, if any."""
    log_likelihood: float


class ForcedSearch:
    def __init__(self, pdfs: Indices, frames: float, options: AlignOptions) -> None:
        """`pdfs` has each transition-id's, and `frames` is about how many are to be searched."""
        self._pdfs, self._options = pdfs, options
        loop = np.array([(1, 0, 0, 0)], ARC)
        trial = GraphArcs("vector", 0, np.array([0, 1], np.uint32), np.zeros(1, np.float32), loop)
        is_long = frames > _FRAMES_THAT_REPAY_NUMBA
        self._is_compiled = bool(compiled_search(trial, np.zeros(2, np.int32), 1, options, is_long))

    def best_path(self, graph: TrainingGraph, decodable: Decodable, key: str) -> ForcedPath | None:
        pdfs, columns = np.unique(self._pdfs[graph.ids], return_inverse=True)
        search = self._search(graph.arcs, columns, len(pdfs))
        for beam in self._options.beams:
            limits = _Limits(
                acwt=self._options.acoustic_scale, beam=beam, max_active=tuned.MOST_ACTIVE
            )
            if (path := decodable.best_path(key, search, limits, pdfs)).is_complete:
                words = [graph.words[label] for label in path.words]
                return ForcedPath(graph.ids[path.transition_ids], words, -path.acoustic_cost)
        return None

    def _search(self, arcs: GraphArcs, pdfs: Indices, num_pdfs: int) -> Search:
        if self._is_compiled:
            from ..search.compiled import CompiledSearch

            return CompiledSearch(arcs, pdfs, num_pdfs)
        from ..search.library import LibrarySearch, library_fst

        return LibrarySearch(library_fst(arcs), pdfs)
