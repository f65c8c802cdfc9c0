"""This module lets fMLLR's offset follow the sound before each frame, as it does in a room."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, blocks
from kaldi_noisecomp.base.constants import acoustics
from kaldi_noisecomp.base.constants import rooms as tuned
from kaldi_noisecomp.model.corpus.corpus import Speaker
from kaldi_noisecomp.model.features.front_end import FrontEnd
from kaldi_noisecomp.model.gaussians.likelihoods import transformed

from .tail import past_cosines

_FRAMES_AT_ONCE = 4096


class RoomPast:
    """This class describes the sound before each frame of a speaker, which moves fMLLR's offset.

    Over the speaker, each column has a mean of 0 and a spread of 1. So a transform that is cut
    down to Kaldi's shape is still right on average.
    """

    def __init__(self, speaker: Speaker, front_end: FrontEnd) -> None:
        self._bands = front_end.bands.for_speaker(speaker.normalisation)
        self._shift_ms = front_end.config.frame_shift_ms
        some = speaker.sampled(speaker.spans(acoustics.SPAN_FRAMES), tuned.STANDARDISED_SPANS)
        parts = [self._raw(statics, frames) for statics, frames in some]
        self.size = self._raw(np.zeros((0, front_end.dim)), np.zeros(0, int)).shape[1]
        sample = np.concatenate(parts) if sum(map(len, parts)) else np.zeros((1, self.size))
        self._mean, self._spread = sample.mean(axis=0), np.maximum(sample.std(axis=0), 0.1)

    def of(self, statics: Array) -> Array:
        """Return the past of each frame of an utterance's normalised statics, (frames, size)."""
        past = np.empty((len(statics), self.size), np.float32)
        for span in blocks(len(statics), _FRAMES_AT_ONCE):
            raw = self._raw(statics, np.arange(span.start, span.stop))
            past[span] = (raw - self._mean) / self._spread
        return past

    def _raw(self, statics: Array, frames: Indices) -> Array:
        return past_cosines(self._bands, statics, frames, self._shift_ms)


def follows_past(fmllr: Array | None) -> bool:
    """Tell whether a transform has further columns, by which its offset follows the past."""
    return fmllr is not None and fmllr.shape[1] > len(fmllr) + 1


def kaldi_shaped(fmllr: Array) -> Array:
    """Return a transform without any columns for the past, (dim, dim + 1)."""
    return fmllr[:, : len(fmllr) + 1]


def through_fmllr(inputs: Array, past: Array | None, fmllr: Array | None) -> Array:
    """Apply a transform to `inputs`, (frames, dim): A x + b + B p, where p is a row of `past`."""
    if fmllr is None or past is None or not follows_past(fmllr):
        return transformed(inputs, None if fmllr is None else kaldi_shaped(fmllr))
    offsets = past @ fmllr[:, len(fmllr) + 1 :].T
    return as_float32(transformed(inputs, kaldi_shaped(fmllr)) + offsets)
