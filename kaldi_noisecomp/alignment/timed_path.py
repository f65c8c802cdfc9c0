"""This module defines what either search gives for one utterance, and how the aligner uses one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeVar

from ..arrays import Array, Indices
from ..scoring.decodable import Decodable
from .hmms import Hmms

UNTRANSCRIBED = -2
"""This stands in place of a word for sound that the transcript does not have."""

G = TypeVar("G")


class TimedPath(NamedTuple):
    """A timed path has an utterance's HMM states, and the word and the times of each phone.

    Attributes:
        transition_ids: One for each frame. A state's self-loops come before the way out of it.
        words: Each phone's word as a place in the transcript, or `NO_WORD` or `UNTRANSCRIBED`.
        edges: The frame at which each phone starts, and then the number of frames. These are
            fractions where they come from forward-backward.
        deviations: The standard deviation of each edge, in frames, if that is known.
        confidences: For each phone, the probability that its word was said there, if known.
    """

    transition_ids: Indices
    log_likelihood: float
    words: Indices
    edges: Array
    deviations: Array | None = None
    confidences: Array | None = None


class TranscriptSearch(Protocol[G]):
    """A transcript search makes a graph of its own kind for each utterance, and searches it."""

    def graph(self, words: Sequence[str | None], hmms: Hmms) -> G:
        """Build the graph of some dictionary entries, where None stands for an unknown word."""

    def path(
        self, graph: G, hmms: Hmms, decodable: Decodable, key: str, is_last: bool
    ) -> TimedPath | None:
        """Return an utterance's best path. Only in the last pass are its times of any use."""

    def why_no_path(self, words: int, frames: int) -> str:
        """Say why an utterance of this size got no path."""
