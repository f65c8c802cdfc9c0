"""Suppressing what prediction leaves of the late reverberation.

After Lebart, Boucher and Denbigh, "A New Method Based on Spectral Subtraction for Speech
Dereverberation": its power is the recent past's, decaying at the room's rate.
"""

from __future__ import annotations

import numpy as np
from scipy.signal import lfilter

from ..arrays import Array, as_float32
from ..constants import enhancement as tuned
from .spectra import power_of


def suppress_late(spectra: Array, hop_seconds: float, reverberation_time: float) -> Array:
    """(frames, bins), times the root of max(1 − strength past / present, least gain)."""
    decay = 10 ** (-6 * hop_seconds / (tuned.SHORTENED * reverberation_time))
    power, delay = power_of(spectra), round(tuned.EARLY_SECONDS / hop_seconds)
    past = np.zeros_like(power)
    past[delay:] = lfilter(as_float32([1 - decay]), as_float32([1, -decay]), power, axis=0)[:-delay]
    gains = np.maximum(1 - tuned.STRENGTH * past / (power + 1e-10), tuned.LEAST_GAIN)
    return np.asarray(spectra * np.sqrt(gains))
