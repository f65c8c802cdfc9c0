"""This module suppresses the late reverberation that remains after weighted prediction error.

It follows Lebart, Boucher and Denbigh, "A New Method Based on Spectral Subtraction for Speech
Dereverberation": the reverberation's power is that of the recent past, decaying at the room's rate.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import enhancement as tuned
from kaldi_noisecomp.enhancement.spectra import power_of


def suppress_late(spectra: Array, hop_seconds: float, reverberation_time: float) -> Array:
    """Return `spectra`, (frames, bins), with the late reverberation attenuated.

    Each value is multiplied by √max(1 − STRENGTH × past power / present power, LEAST_GAIN).
    """
    decay = 10 ** (-6 * hop_seconds / (tuned.SHORTENED * reverberation_time))
    power, delay = power_of(spectra), round(tuned.EARLY_SECONDS / hop_seconds)
    past = np.zeros_like(power)
    past[delay:] = (1 - decay) * power[:-delay]
    for earlier, later in pairwise(past):  # quicker than importing scipy.signal for its filter
        later += decay * earlier
    gains = np.maximum(1 - tuned.STRENGTH * past / (power + 1e-10), tuned.LEAST_GAIN)
    return np.asarray(spectra * np.sqrt(gains))
