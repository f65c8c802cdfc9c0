"""Digital silence: zeros that an editor, a mute button or a lost packet left in the audio.

With dither, a frame of them is white noise of a known level. Without, it is always the same.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, Indices
from ..constants import digital_silence as tuned
from .bands import BandMap
from .config import FeatureConfig
from .extraction import compute_features


class SilenceDetector:
    def __init__(self, config: FeatureConfig, bands: BandMap) -> None:
        samples = config.frame_length_ms + tuned.PROBE_FRAMES * config.frame_shift_ms
        zeros = np.zeros(int(samples * config.sample_rate / 1000), np.float32)
        probe = compute_features([zeros], config)
        self._mean, self._deviation = probe.mean(axis=0), probe.std(axis=0) + tuned.TOLERANCE
        self._level_of = bands.to_bands.mean(axis=0)[: config.dim]
        self._overlap = int(np.ceil(config.frame_length_ms / config.frame_shift_ms)) - 1

    def muted(self, features: Array) -> Array:
        """For features as stored, (frames, dim): true where a frame's window overlaps zeros."""
        spectral = features[:, : len(self._mean)]
        offsets = spectral - self._mean
        is_zeros = np.square(offsets / self._deviation).mean(axis=1) < tuned.LARGEST_SQUARE
        is_zeros &= offsets @ self._level_of < tuned.LEVEL_MARGIN
        repeats = (spectral[1:] == spectral[:-1]).all(axis=1)
        is_zeros[1:] |= repeats
        is_zeros[:-1] |= repeats
        return widened(is_zeros, self._overlap)


def widened(chosen: Array, reach: int) -> Array:
    """Also true within `reach` of a true value."""
    wide = chosen.copy()
    for step in range(1, reach + 1) if chosen.any() else ():
        wide[step:] |= chosen[:-step]
        wide[:-step] |= chosen[step:]
    return wide


def nearest_live(muted: Array) -> Indices:
    """For each frame the nearest that is not muted; itself if there is none."""
    live, frames = np.flatnonzero(~muted), np.arange(len(muted))
    return live[np.searchsorted((live[1:] + live[:-1]) / 2, frames)] if len(live) else frames
