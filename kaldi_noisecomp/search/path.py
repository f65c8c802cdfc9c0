"""What a search takes and gives."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array, Indices
from .options import SearchOptions


class UnscoredFrames(NamedTuple):
    """Consecutive frames under one model, for a search that scores only the pdfs it reaches."""

    inputs: Array
    """(frames, model dim)"""
    rows: Array
    """Of `likelihood_rows`."""
    pdf_offsets: Indices


Chunk = Array | UnscoredFrames
"""An array holds log-likelihoods, (frames, pdfs)."""


class BestPath(NamedTuple):
    words: list[int]
    transition_ids: Indices
    """One per frame; empty if the search found no path."""
    is_complete: bool
    """Whether it ends in a final state."""
    graph_cost: float = 0
    acoustic_cost: float = 0
    """The negated log-likelihood, unscaled."""


NO_PATH = BestPath([], np.zeros(0, np.int32), False)


class Search(Protocol):
    scores_on_demand: bool
    """Whether it takes `UnscoredFrames`."""

    def best_path(self, chunks: Iterable[Chunk], options: SearchOptions) -> BestPath:
        """Through one utterance's consecutive chunks."""
