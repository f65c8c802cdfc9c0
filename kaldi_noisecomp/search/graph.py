"""Viterbi search of Kaldi's `HCLG.fst`, through kaldi-decoder."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices
from ..errors import NoiseCompError
from ..io.graph import GraphArcs, read_graph_arcs
from ..io.model import AcousticModel
from ..io.text import read_symbols, read_text
from ..io.transitions import TransitionModel
from .options import SearchOptions

_MIN_ACTIVE = 200  # Kaldi's default; kaldi-decoder's is 20
_NO_FRAMES = np.zeros(0, np.int32)


class Hypothesis(NamedTuple):
    words: list[str]
    pdfs: Indices
    """One per frame; empty if the search found no path."""
    is_complete: bool
    """Whether it ends in a final state."""
    word_ids: list[int]
    transition_ids: Indices
    graph_cost: float = 0
    acoustic_cost: float = 0
    """The negated log-likelihood, unscaled."""

    def without_frames(self) -> Hypothesis:
        return self._replace(pdfs=_NO_FRAMES, transition_ids=_NO_FRAMES)


class Graph:
    def __init__(self, path: Path, model: AcousticModel) -> None:
        import kaldifst

        assert model.transitions is not None
        self.files = [path / "HCLG.fst", path / "words.txt"]
        self._pdfs = model.transitions.pdfs
        arcs = read_graph_arcs(self.files[0])
        if mismatch := _mismatch(path, arcs, model, model.transitions):
            raise NoiseCompError(
                f"{self.files[0]} was made for another model: {mismatch}. "
                "Run utils/mkgraph.sh for this one, or correct --model-dir."
            )
        self._words = read_symbols(self.files[1])
        if unknown := set(np.unique(arcs.arcs["olabel"]).tolist()) - {0, *self._words}:
            raise NoiseCompError(
                f"{self.files[1]} lacks word {min(unknown)} of the graph. Use the graph's own."
            )
        reader = kaldifst.StdConstFst if arcs.kind == "const" else kaldifst.StdVectorFst
        self._fst = reader.read(os.fsencode(self.files[0]))
        if self._fst is None:
            raise NoiseCompError(f"OpenFst cannot read {self.files[0]}. Make it again.")

    def search(self, scores: Iterable[Array], options: SearchOptions) -> Hypothesis:
        """`scores` are consecutive chunks of log-likelihoods, (frames, pdfs)."""
        import kaldi_decoder
        import kaldifst

        least = min(_MIN_ACTIVE, options.max_active - 1)
        limits = kaldi_decoder.FasterDecoderOptions(options.beam, options.max_active, least)
        decoder, frames = kaldi_decoder.FasterDecoder(self._fst, limits), 0
        decoder.init_decoding()
        for chunk in scores:
            # The decoder reads column (transition-id - 1).
            by_id = (np.float32(options.acwt) * chunk).take(self._pdfs[1:], axis=1)
            decoder.advance_decoding(kaldi_decoder.DecodableCtc(by_id, frames))
            frames += len(chunk)
        found, path = decoder.get_best_path() if frames else (False, None)
        if not found:
            return Hypothesis([], _NO_FRAMES, False, [], _NO_FRAMES)
        _, ids, words, costs = kaldifst.get_linear_symbol_sequence(path)
        return Hypothesis(
            [self._words[word] for word in words],
            self._pdfs[ids],
            decoder.reached_final(),
            words,
            np.array(ids, np.int32),
            costs.value1,
            costs.value2 / options.acwt,
        )


def _mismatch(
    path: Path, graph: GraphArcs, model: AcousticModel, transitions: TransitionModel
) -> str:
    if (path / "num_pdfs").is_file():
        stated = read_text(path / "num_pdfs").strip()
        if stated.isdigit() and stated != str(model.num_pdfs):
            return f"it has {stated} pdfs and the model {model.num_pdfs}"
    ids, targets = graph.arcs["ilabel"], graph.arcs["to"]
    if ids.max() > transitions.num_ids:
        return f"it has transition-id {ids.max()} and the model only {transitions.num_ids}"
    # Another model's ids can be in range by chance, but its paths then change phone midway.
    advances = (ids > 0) & ~transitions.is_self_loop[ids]
    inside = advances & ~transitions.ends_phone[ids]
    phone_at = np.zeros(graph.num_states, np.int32)
    phone_at[targets[inside]] = transitions.phones[ids[inside]]
    expected = phone_at[graph.sources[advances]]
    if ((expected > 0) & (expected != transitions.phones[ids[advances]])).any():
        return "its transition-ids do not form this model's phones"
    return ""
