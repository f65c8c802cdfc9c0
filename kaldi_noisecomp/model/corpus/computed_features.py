"""This module hands features on from the stage that first computes them to the next."""

from __future__ import annotations

from collections.abc import Callable

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.io.audio.samples import AudioSpan

_MOST_FRAMES = 2_000_000  # five hours, or 100 MB of MFCCs


class ComputedFeatures:
    """ComputedFeatures keeps what was computed from audio while a model was being opened.

    Attributes:
        is_collecting: While this is true features are kept. Afterwards each is given out once.
    """

    def __init__(self, is_collecting: bool = False) -> None:
        self.is_collecting = is_collecting
        self._kept: dict[AudioSpan, Array] = {}
        self._frames = 0

    def of(self, span: AudioSpan, compute: Callable[[AudioSpan], Array]) -> Array:
        """Return the features of `span`, (frames, dim), computing them unless they were kept."""
        features = self._kept.pop(span) if span in self._kept else compute(span)
        if self.is_collecting and self._frames < _MOST_FRAMES:
            self._kept[span] = features
            self._frames += len(features)
        return features
