"""This module judges how noisy and reverberant speech is, from the levels of a few bands alone.

docs/enhancement.md, "What auto decides", has the method.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import acoustics as tuned


class Acoustics(NamedTuple):
    """This tuple holds a recording's SNR, and how steeply its level falls and rises."""

    snr_db: float
    fall_db: float
    """How far the level falls over 80 ms, where it falls most steeply."""
    rise_db: float

    @property
    def reverberation_time(self) -> float:
        """Return the seconds that a fall of 60 dB would take at the rate of `fall_db`."""
        fall = max(self.fall_db - tuned.CHANCE_FALL_DB, 1e-3)
        return float(np.clip(60 * tuned.LAG_MS / 1000 / fall, *tuned.TIME_LIMITS))

    @property
    def is_reverberant(self) -> bool:
        """Tell whether the level falls slowly, both in itself and compared with how it rises.

        Noise flattens rises and falls alike, but a room flattens only the falls.
        """
        return self.fall_db < min(tuned.DRY_FALL_DB, tuned.DRY_ASYMMETRY * self.rise_db)


def judge_acoustics(powers: Iterable[Array], frame_shift_ms: float) -> Acoustics | None:
    """Measure the acoustics of some speech, or return None if there are too few frames.

    Each of `powers` holds the band powers of a stretch of consecutive frames, (frames, bands).
    """
    width, lag, window = (
        max(1, round(ms / frame_shift_ms))
        for ms in (tuned.SMOOTHING_MS, tuned.LAG_MS, tuned.WINDOW_MS)
    )
    smooth = [
        np.lib.stride_tricks.sliding_window_view(stretch, width, axis=0).mean(axis=2) + 1e-10
        for stretch in powers
        if len(stretch) > width + lag
    ]
    if sum(map(len, smooth)) * frame_shift_ms < tuned.LEAST_MS:
        return None
    changes = np.concatenate([10 * np.log10(stretch[lag:] / stretch[:-lag]) for stretch in smooth])
    fall, rise = np.quantile(
        changes, [tuned.STEEPEST_SHARE, 1 - tuned.STEEPEST_SHARE], axis=0
    ).mean(axis=1)
    # Each window gets a noise floor, as the noise may change. The floor is taken over all bands
    # at once, as music is quiet in each single band now and then.
    means = np.concatenate(smooth).mean(axis=0)
    levels = [(stretch / means).mean(axis=1) for stretch in smooth]
    windows = [
        part for stretch in levels for part in np.array_split(stretch, -(-len(stretch) // window))
    ]
    floors = [10 * np.log10(np.quantile(part, tuned.FLOOR_SHARE)) for part in windows]
    snr = -np.average(floors, weights=list(map(len, windows)))
    return Acoustics(float(snr), float(-fall), float(rise))
