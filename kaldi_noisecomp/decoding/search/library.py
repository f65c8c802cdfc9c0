"""This module wraps kaldi-decoder, the library that provides Kaldi's `FasterDecoder`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import kaldi_decoder
import kaldifst
import numpy as np

from kaldi_noisecomp.base.arrays import Indices
from kaldi_noisecomp.io.kaldi.graph import GraphArcs

from .options import SearchOptions
from .path import NO_PATH, BestPath, Chunk, UnscoredFrames


class LibrarySearch:
    """This `Search` runs kaldi-decoder, which needs the log-likelihood of every pdf in advance."""

    scores_on_demand = False

    def __init__(self, fst: Any, pdfs: Indices) -> None:
        """Keep `fst`, a kaldifst graph, and `pdfs`, which maps each transition-id to its pdf."""
        self._fst, self._pdfs = fst, pdfs

    def best_path(self, chunks: Iterable[Chunk], options: SearchOptions) -> BestPath:
        limits = kaldi_decoder.FasterDecoderOptions(
            options.beam, options.max_active, options.min_active
        )
        decoder, frames = kaldi_decoder.FasterDecoder(self._fst, limits), 0
        decoder.init_decoding()
        for chunk in chunks:
            assert not isinstance(chunk, UnscoredFrames)
            # The decoder reads column (transition-id - 1).
            by_id = (np.float32(options.acwt) * chunk).take(self._pdfs[1:], axis=1)
            decoder.advance_decoding(kaldi_decoder.DecodableCtc(by_id, frames))
            frames += len(chunk)
        has_path, path = decoder.get_best_path() if frames else (False, None)
        if not has_path:
            return NO_PATH
        _, ids, words, costs = kaldifst.get_linear_symbol_sequence(path)
        ids, is_complete = np.array(ids, np.int32), decoder.reached_final()
        return BestPath(words, ids, is_complete, costs.value1, costs.value2 / options.acwt)


def library_fst(graph: GraphArcs) -> Any:
    """Convert `graph` to a kaldifst FST. This is slow for a large graph."""
    fst = kaldifst.StdVectorFst()
    for _ in range(graph.num_states):
        fst.add_state()
    fst.start = graph.start
    for state in np.flatnonzero(np.isfinite(graph.finals)).tolist():
        fst.set_final(state, float(graph.finals[state]))
    for sources, arcs in graph.parts():
        for source, arc in zip(sources.tolist(), arcs.tolist(), strict=True):
            fst.add_arc(source, kaldifst.StdArc(*arc))
    return fst
