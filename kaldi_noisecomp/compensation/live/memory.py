"""This module keeps a bounded sample of a stream's frames, each with its noise state."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.constants import live as tuned
from kaldi_noisecomp.model.features.cmvn import Cmvn, Normalisation, cmvn_stats
from kaldi_noisecomp.model.features.front_end import FrontEnd

TAG = np.dtype([("step", "i8"), ("state", "i8"), ("is_speech", "?"), ("is_opening", "?")])
"""What is known of a frame. It `is_opening` if `--noise-from first` takes it as noise."""


class Memory:
    """A memory holds frames as streams before CMVN, (frames, streams, dim), oldest first."""

    def __init__(self, front_end: FrontEnd) -> None:
        self._streams = np.zeros((0, front_end.context.num_streams, front_end.dim), np.float32)
        self._tags, self._count = np.zeros(0, TAG), 0

    @property
    def streams(self) -> Array:
        return self._streams[: self._count]

    @property
    def tags(self) -> Array:
        return self._tags[: self._count]

    def add(self, streams: Array, step: int, state: int = 0) -> None:
        """Add the frames of a step."""
        tags = np.zeros(len(streams), TAG)
        tags["step"], tags["state"] = step, state
        self.extend(streams, tags)

    def extend(self, streams: Array, tags: Array) -> None:
        end = self._count + len(streams)
        if end > len(self._tags):
            self._streams = np.resize(self._streams, (2 * end, *streams.shape[1:]))
            self._tags = np.resize(self._tags, 2 * end)
        self._streams[self._count : end], self._tags[self._count : end] = streams, tags
        self._count = end

    def since(self, step: int) -> slice:
        """Return the frames of `step` and all later ones."""
        return slice(int(np.searchsorted(self.tags["step"], step)), self._count)

    def of_state(self, state: int) -> Indices:
        return np.flatnonzero(self.tags["state"] == state)

    def normalised(self, frames: slice | Indices, normalisation: Normalisation) -> Array:
        """Return some frames' streams after CMVN, whose offset cancels in the dynamic ones."""
        streams = self.streams[frames].copy()
        streams[:, 0] -= normalisation.offset
        return as_float32(streams / normalisation.scale)

    def normalisation(self, cmvn: Cmvn) -> Normalisation:
        """Return the CMVN that all the frames give."""
        statics = self.streams[:, 0]
        return cmvn.normalisation(cmvn_stats([statics], statics.shape[1]))

    def keep(self, is_kept: Array) -> None:
        streams, tags = self.streams[is_kept], self.tags[is_kept]
        self._count = 0
        self.extend(streams, tags)

    def forget(self, kept_from_step: int) -> None:
        """Drop the oldest frames, and pauses before speech, so that no silence wipes the speaker.

        The UBM expects mostly speech, so pauses are also kept from outnumbering it.
        """
        is_speech = self.tags["is_speech"]
        speech = min(int(is_speech.sum()), int(tuned.SPEECH_SHARE * tuned.MEMORY_FRAMES))
        quiet = min(max(speech, tuned.LEAST_QUIET), tuned.MEMORY_FRAMES - speech)
        is_kept = np.where(
            is_speech, _from_end(is_speech) <= speech, _from_end(~is_speech) <= quiet
        )
        is_kept[self.since(kept_from_step)] = True
        self.keep(is_kept)


def _from_end(is_counted: Array) -> Indices:
    """Return how many true values each place and all later ones hold."""
    return np.cumsum(is_counted[::-1], dtype=np.int64)[::-1]
