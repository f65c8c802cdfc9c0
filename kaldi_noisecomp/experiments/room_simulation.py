"""This module makes speech reverberant, with a simulated or a recorded impulse response."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array

_FIRST_REFLECTION_SECONDS = 0.003
_EVEN_AT_SECONDS = 0.2  # the reverberation time at which the room is as loud as the direct sound


def simulated_room(reverberation_time: float, rate: int, seed: int) -> Array:
    """Return the impulse response of a simulated room.

    It is the direct sound, then noise that falls by 60 dB in `reverberation_time` seconds.
    """
    times = np.arange(round(reverberation_time * rate)) / rate
    tail = np.random.default_rng(seed).standard_normal(len(times))
    tail *= 10 ** (-3 * times / reverberation_time) * (times >= _FIRST_REFLECTION_SECONDS)
    response: Array = tail * np.sqrt(reverberation_time / _EVEN_AT_SECONDS / (tail @ tail))
    response[0] = 1
    return response


def in_room(speech: Array, response: Array) -> Array:
    """Convolve `speech` with a room's impulse response, keeping its length and power.

    The direct sound is not delayed.
    """
    from scipy.signal import oaconvolve

    speech = speech.astype(np.float64)
    heard: Array = oaconvolve(speech, response)[np.abs(response).argmax() :][: len(speech)]
    return heard * float(np.sqrt((speech @ speech) / (heard @ heard or 1)))
