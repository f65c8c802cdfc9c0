"""This module describes a room, and follows the past sound that still rings in it.

docs/rooms.md has the method.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.constants import rooms as tuned
from kaldi_noisecomp.model.features.bands import BandMap

_MEMORY_FRAMES = 256  # a power of two; older frames have died away in any room
_LOG_LIMIT = 100


class Room(NamedTuple):
    """A room is what the features tell of the reverberation around a speaker."""

    reverberation_time: float
    """The seconds in which sound falls by 60 dB, as `Acoustics` measures them."""
    is_enhanced: bool = False
    """Whether the audio has been through `enhance`, so that this is what is left of the room."""
    is_compensated: bool = True
    """Whether the tail states and fMLLR's moving offset may be used."""
    is_rejected: bool = False
    """Whether states that follow its tail were tried, and showed that it is no room after all."""

    @property
    def likelihood_scale(self) -> float:
        """Return the factor on log-likelihoods under states that follow this room's tail."""
        return min(tuned.MOST_SCALE, 1 + tuned.SCALE_EACH_SECOND * self.reverberation_time)

    def tail(self, bands: BandMap, statics: Array, frames: Indices, shift_ms: float) -> Array:
        """Predict the log band powers of the room's tail at some `frames`, (frames, bands).

        `statics` are the whole utterance's, (length, dim). The tail is a share of the past powers,
        which die away at the room's rate (Eq. 1 of docs/rooms.md).
        """
        seconds = tuned.TIME_FACTOR * self.reverberation_time
        pole = 10 ** (-6 * shift_ms / 1000 / seconds)
        past = _smoothed_past(bands, statics, frames, round(tuned.TAIL_DELAY_MS / shift_ms), pole)
        return as_float32(past + np.log(tuned.TAIL_SHARE))


def past_cosines(bands: BandMap, statics: Array, frames: Indices, shift_ms: float) -> Array:
    """Describe the sound before each of `frames` by a few cosines of each track, (frames, size).

    A track is the log of the smoothed past magnitudes (Eq. 2 of docs/rooms.md).
    """
    cosines = bands.cosines(tuned.COSINES).T
    tracks = [
        _smoothed_past(bands, statics, frames, round(delay / shift_ms), pole, exponent=0.5)
        for delay, pole in ((ms, np.exp(-shift_ms / constant)) for ms, constant in tuned.TRACKS)
    ]
    return as_float32(np.hstack([track @ cosines for track in tracks]))


def _smoothed_past(
    bands: BandMap, statics: Array, frames: Indices, delay: int, pole: float, exponent: float = 1
) -> Array:
    """Return the log band powers from `delay` frames back, smoothed by a pole, (frames, bands).

    What is smoothed is the power to the `exponent`. `frames` are in rising order. Before the
    utterance's start its first frame repeats, as in Kaldi's splicing.
    """
    if not len(frames):
        return np.zeros((0, bands.num_bands))
    first = frames[0] - delay - _MEMORY_FRAMES
    heard = statics[np.arange(first, frames[-1] + 1 - delay).clip(0)]
    levels = bands.bands(heard.T).T.astype(np.float64).clip(-_LOG_LIMIT, _LOG_LIMIT)
    sums = np.exp(exponent * levels)
    # Each step doubles the number of frames in the sums, which spares a loop over frames.
    for step in 2 ** np.arange(_MEMORY_FRAMES.bit_length() - 1):
        sums[step:] += pole**step * sums[:-step]
    return np.asarray(np.log((1 - pole) * sums[frames - delay - first]) / exponent)
