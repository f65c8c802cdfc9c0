"""This module follows the past sound that still rings in a room."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.constants import rooms as tuned
from kaldi_noisecomp.compensation.environment.timeline import Room
from kaldi_noisecomp.model.features.bands import BandMap

_MEMORY_FRAMES = 256  # a power of two; older frames have died away in any room
_LOG_LIMIT = 100


def predicted_tail(
    room: Room, bands: BandMap, statics: Array, frames: Indices, shift_ms: float
) -> Array:
    """Predict the log band powers of a room's tail at some `frames`, (frames, bands).

    `statics` are the whole utterance's, (length, dim). The tail is a share of the past powers,
    which die away at the room's rate (Eq. 1 of docs/rooms.md).
    """
    seconds = tuned.TIME_FACTOR * room.reverberation_time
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
