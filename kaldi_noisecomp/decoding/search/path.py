"""This module defines the interface of a search: the frames it takes and the path it returns."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices

from .options import SearchOptions


class UnscoredFrames(NamedTuple):
    """This chunk holds consecutive frames and the one model that is to score them.

    It is for a search that scores only the pdfs that it reaches.
    """

    inputs: Array
    """(frames, model dim)"""
    rows: Array
    """The model's Gaussians, as `likelihood_rows` returns them."""
    pdf_offsets: Indices


Chunk = Array | UnscoredFrames
"""Consecutive frames of an utterance. A plain array holds their log-likelihoods, (frames, pdfs)."""


class BestPath(NamedTuple):
    """A best path holds the words, the alignment and the costs that a search gave an utterance."""

    words: list[int]
    transition_ids: Indices
    """One per frame; empty if the search found no path."""
    is_complete: bool
    """Whether the path ends in a final state."""
    graph_cost: float = 0
    acoustic_cost: float = 0
    """The negated log-likelihood, unscaled."""
    word_frames: Indices | None = None
    """How many frames the path had passed at each word's label. kaldi-decoder does not say."""
    confidences: Array | None = None
    """The posterior of each word, if the search was asked for them."""


NO_PATH = BestPath([], np.zeros(0, np.int32), False)


class Search(Protocol):
    """A search finds the best path through one decoding graph, an utterance at a time."""

    scores_on_demand: bool
    """Whether `best_path` accepts `UnscoredFrames`."""

    def best_path(self, chunks: Iterable[Chunk], options: SearchOptions) -> BestPath:
        """Return the best path for one utterance, whose frames come in consecutive chunks."""
