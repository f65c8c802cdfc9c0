"""This module reads a graph directory, checks it against the model, and picks a search for it."""

from __future__ import annotations

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.checksums import stamp
from kaldi_noisecomp.io.files.text import read_symbols, read_text
from kaldi_noisecomp.io.kaldi.graph import GraphArcs, read_graph_arcs
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.io.kaldi.transitions import TransitionModel

from .choice import compiled_search
from .options import SearchChoice, SearchOptions
from .path import Search

if TYPE_CHECKING:
    from .compiled import CompiledSearch

log = logging.getLogger(__name__)

# Seconds that the compiled search saves in each frame, and the total that repays loading Numba.
_SAVED_PER_ARC, _SAVED_PER_GAUSSIAN, _LEAST_SAVING = 5e-8, 4e-9, 1.0
_ARCS_PER_TOKEN = 3
_LARGE_GRAPH_ARCS = 2_000_000  # OpenFst would load these a second time


class Graph:
    """A graph holds `HCLG.fst` and `words.txt`, checked against each other and the model."""

    def __init__(self, path: Path, model: AcousticModel) -> None:
        assert model.transitions is not None
        self.files = [path / "HCLG.fst", path / "words.txt"]
        self.marks = list(map(stamp, self.files))
        self.path = path
        self._pdfs, self._gaussians = model.transitions.pdfs, model.num_gaussians
        self._num_pdfs = model.num_pdfs
        self._arcs = arcs = read_graph_arcs(self.files[0])
        if mismatch := _mismatch(path, arcs, model, model.transitions):
            raise NoiseCompError(
                f"{self.files[0]} was made for another model: {mismatch}. "
                "Run utils/mkgraph.sh for this one, or correct --model-dir."
            )
        self.words = read_symbols(self.files[1])
        self.vocabulary = set(self.words.values())
        known = np.array([0, *self.words])
        for _, part in arcs.parts():
            labels = part["olabel"][part["olabel"] > 0]
            if len(unknown := labels[~np.isin(labels, known)]):
                raise NoiseCompError(
                    f"{self.files[1]} lacks word {unknown.min()} of the graph. Use the graph's own."
                )

    def search_for(self, frames: float, options: SearchOptions) -> Search:
        """Return the search that suits a run of about `frames` frames in all."""
        arcs = len(self._arcs.arcs)
        active = min(arcs, _ARCS_PER_TOKEN * options.max_active)
        saved = frames * (active * _SAVED_PER_ARC + self._gaussians * _SAVED_PER_GAUSSIAN)
        is_long = saved > _LEAST_SAVING or arcs > _LARGE_GRAPH_ARCS
        return self.compiled(options, is_long) or self._library()

    def searches_with_confidences(self, choice: SearchChoice) -> tuple[Search, Search]:
        """Return a search for the first passes, and one for the last that gives confidences."""
        if plain := self.compiled(choice):
            confident = plain.with_confidences()
            confident.load()
            return plain, confident
        log.info("the words get no confidences, which only the compiled search gives")
        return (library := self._library()), library

    def compiled(self, choice: SearchChoice, is_long: bool = True) -> CompiledSearch | None:
        """Return the compiled search with its code loaded, or None if it is not to be used."""
        return compiled_search(self._arcs, self._pdfs, self._num_pdfs, choice, is_long)

    def _library(self) -> Search:
        """Load the graph with OpenFst, and return kaldi-decoder's search over it."""
        import kaldifst

        from .library import LibrarySearch

        reader = kaldifst.StdConstFst if self._arcs.kind == "const" else kaldifst.StdVectorFst
        if (fst := reader.read(os.fsencode(self.files[0]))) is None:
            raise NoiseCompError(f"OpenFst cannot read {self.files[0]}. Make it again.")
        return LibrarySearch(fst, self._pdfs)


def _mismatch(
    path: Path, graph: GraphArcs, model: AcousticModel, transitions: TransitionModel
) -> str:
    """Return the reason why the graph cannot belong to the model, or "" if there is none."""
    if (path / "num_pdfs").is_file():
        stated = read_text(path / "num_pdfs").strip()
        if stated.isdigit() and stated != str(model.num_pdfs):
            return f"it has {stated} pdfs and the model {model.num_pdfs}"
    highest = max(int(arcs["ilabel"].max()) for _, arcs in graph.parts())
    if highest > transitions.num_ids:
        return f"it has transition-id {highest} and the model only {transitions.num_ids}"
    # Another model's ids can be in range by chance, but its paths then change phone midway.
    advances = ~transitions.is_self_loop & (np.arange(transitions.num_ids + 1) > 0)
    phone_at = np.zeros(graph.num_states, np.int32)
    for _, arcs in graph.parts():
        inside = arcs[(advances & ~transitions.ends_phone)[arcs["ilabel"]]]
        phone_at[inside["to"]] = transitions.phones[inside["ilabel"]]
    for sources, arcs in graph.parts():
        expected, ids = phone_at[sources], arcs["ilabel"]
        if (advances[ids] & (expected > 0) & (expected != transitions.phones[ids])).any():
            return "its transition-ids do not form this model's phones"
    return ""
