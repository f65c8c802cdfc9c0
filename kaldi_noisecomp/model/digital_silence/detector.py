"""This module finds the frames of digital silence in features."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import digital_silence as tuned

from .live_frames import LiveFrames, widened


class Detector:
    """A detector recognises the frames whose audio was all zeros.

    Dither turns them into a known noise, and without dither they repeat exactly.
    """

    def __init__(
        self, features_of_zeros: Callable[[int], Array], level_of: Array, overlap: int
    ) -> None:
        """Learn what the feature extractor makes of zeros.

        Args:
            features_of_zeros: Gives about that many frames of them, (frames, spectral dim).
            level_of: The weights that give a frame's level in log power, (spectral dim,).
            overlap: How many frames on each side of one share samples with it.
        """
        probe = features_of_zeros(tuned.PROBE_FRAMES)
        self._mean, self._deviation = probe.mean(axis=0), probe.std(axis=0) + tuned.TOLERANCE
        self._level_of, self._overlap = level_of, overlap

    def live_frames(self, features: Array) -> LiveFrames:
        """Find the frames whose windows hold no zeros, in features as stored, (frames, dim)."""
        spectral = features[:, : len(self._mean)]
        offsets = spectral - self._mean
        is_zeros = np.square(offsets / self._deviation).mean(axis=1) < tuned.LARGEST_SQUARE
        is_zeros &= offsets @ self._level_of < tuned.LEVEL_MARGIN
        repeats = (spectral[1:] == spectral[:-1]).all(axis=1)
        is_zeros[1:] |= repeats
        is_zeros[:-1] |= repeats
        return LiveFrames(~widened(is_zeros, self._overlap))
