"""How noisy and how reverberant speech is, judged blindly from the levels of a few bands.

docs/enhancement.md, "What auto decides", has the method.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..constants import acoustics as tuned


class Acoustics(NamedTuple):
    snr_db: float
    fall_db: float
    """Over 80 ms, where the level falls most steeply."""
    rise_db: float

    @property
    def reverberation_time(self) -> float:
        """The seconds that a fall of 60 dB would take at that rate."""
        fall = max(self.fall_db - tuned.CHANCE_FALL_DB, 1e-3)
        return float(np.clip(60 * tuned.LAG_MS / 1000 / fall, *tuned.TIME_LIMITS))

    @property
    def is_reverberant(self) -> bool:
        """Noise flattens rises and falls alike, and a room only the falls."""
        return self.fall_db < min(tuned.DRY_FALL_DB, tuned.DRY_ASYMMETRY * self.rise_db)


def judge_acoustics(powers: Iterable[Array], frame_shift_ms: float) -> Acoustics | None:
    """From stretches of consecutive frames' band powers, (frames, bands). None if too few."""
    width, lag, window = (
        max(1, round(ms / frame_shift_ms))
        for ms in (tuned.SMOOTHING_MS, tuned.LAG_MS, tuned.WINDOW_MS)
    )
    smooth = [
        np.lib.stride_tricks.sliding_window_view(own, width, axis=0).mean(axis=2) + 1e-10
        for own in powers
        if len(own) > width + lag
    ]
    if sum(map(len, smooth)) * frame_shift_ms < tuned.LEAST_MS:
        return None
    changes = np.concatenate([10 * np.log10(own[lag:] / own[:-lag]) for own in smooth])
    fall, rise = np.quantile(
        changes, [tuned.STEEPEST_SHARE, 1 - tuned.STEEPEST_SHARE], axis=0
    ).mean(axis=1)
    # A floor for each window, as the noise may change; of all bands at once, as music is quiet
    # in each of them now and then.
    means = np.concatenate(smooth).mean(axis=0)
    levels = [(own / means).mean(axis=1) for own in smooth]
    windows = [part for own in levels for part in np.array_split(own, -(-len(own) // window))]
    floors = [10 * np.log10(np.quantile(part, tuned.FLOOR_SHARE)) for part in windows]
    snr = -np.average(floors, weights=list(map(len, windows)))
    return Acoustics(float(snr), float(-fall), float(rise))
