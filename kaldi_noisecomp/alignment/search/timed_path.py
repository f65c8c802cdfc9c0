"""This module defines what either search gives for one utterance, and how the aligner uses one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.decoding.scoring.decodable import Decodable
from kaldi_noisecomp.decoding.text.spelling import Word
from kaldi_noisecomp.decoding.transforms.aligned_frames import Alignments

from .hmms import Hmms

UNTRANSCRIBED = -2
"""This stands in place of a word for sound that the transcript does not have."""
WRONG_TRANSCRIPT = (
    "its transcript does not match the speech, and may belong to another recording "
    "(--kaldi-graph true aligns it regardless)"
)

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


Outcome = TimedPath | str
"""A search gives an utterance's path, or the reason why it has none."""


class SearchPass(NamedTuple):
    """A search pass has what it takes to search one speaker's utterances once.

    Attributes:
        sketch: The same pass with the model's sketch, if the search `starts_with_sketch`.
        earlier: What the pass before it found, which in the first pass is nothing.
        is_last: Only in the last pass are the times of any use.
    """

    decodable: Decodable
    sketch: Decodable
    hmms: Hmms
    earlier: Alignments
    is_last: bool


class TranscriptSearch(Protocol[G]):
    """A transcript search makes a graph of its own kind for each utterance, and searches it.

    Attributes:
        starts_with_sketch: Whether the last pass always needs an earlier one, for which the
            model's sketch will do.
        is_compiled: Whether Numba's kernels score the frames, which decides their last bits.
    """

    starts_with_sketch: bool
    is_compiled: bool

    def graph(self, words: Sequence[Word], hmms: Hmms) -> G:
        """Build the graph of a transcript's words."""

    def in_pass(self, search_pass: SearchPass) -> Callable[[G, str], Outcome]:
        """Return the function that finds an utterance's best path, given its graph and its key."""
