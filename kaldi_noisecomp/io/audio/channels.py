"""This module tells what a recording's channels hold, and how to mix them without losing a voice.

docs/audio.md, "Channels", has the method.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import acoustics
from kaldi_noisecomp.base.constants import audio as tuned

from .sounds import FULL_SCALE, Sound

_FRAMES_PER_BLOCK = 50


class ChannelLayout(NamedTuple):
    """A layout groups a recording's channels by the voices that they hear, and weights their mix.

    Attributes:
        voices: Each group's channels, the clearest first. A microphone array is one group, and a
            call has one for each side. Dead channels are in none.
        weights: Each channel's factor in the mix.
        gains: Each group's factor in a sum of their first channels that does not clip.
    """

    voices: tuple[tuple[int, ...], ...]
    weights: tuple[float, ...]
    gains: tuple[float, ...]

    def helpers(self, channel: int) -> list[int]:
        """List the other channels that hear the same voice as `channel`."""
        return sorted(c for voice in self.voices if channel in voice for c in voice if c != channel)


def survey_channels(sound: Sound) -> ChannelLayout:
    """Listen to all of a recording, and return the layout of its channels."""
    levels, peaks, correlations = _measure(sound)
    floors, tops = np.quantile(levels, tuned.FLOOR_SHARE, axis=0), _nth_highest(levels)
    is_live = (tops > tops.max() - tuned.DEAD_DB) & (peaks.max(axis=0) > 0)
    if (is_speech := is_live & (tops - floors > tuned.STEADY_DB)).any():
        is_live = is_speech
    is_loud = levels > np.maximum(tops - tuned.LOUD_DB, floors + tuned.STEADY_DB)
    # Noise would hide how much weaker a voice is on the other channel.
    voiced = floors + 10 * np.log10((10 ** ((levels - floors) / 10) - 1).clip(tuned.UNDER_FLOOR))
    groups: list[list[int]] = []
    for channel in np.flatnonzero(is_live).tolist() or [0]:
        alike = (g for g in groups if _swing(voiced, is_loud, g[0], channel) < tuned.SEPARATE_DB)
        if (group := next(alike, None)) is None:
            groups.append([channel])
        elif (tops - floors)[channel] > (tops - floors)[group[0]] + tuned.CLEARER_DB:
            group.insert(0, channel)
        else:
            group.append(channel)
    leads, weights = [group[0] for group in groups], np.zeros(sound.channels)
    signs = np.where(correlations[leads[0], leads] < tuned.OPPOSED, -1, 1)
    for lead, group, sign in zip(leads, groups, signs, strict=True):
        in_step = [c for c in group if abs(correlations[lead, c]) >= tuned.IN_STEP]
        weights[in_step] = sign * np.sign(correlations[lead, in_step]) / len(in_step)
    peak = peaks[:, leads].sum(axis=1).max() if len(leads) > 1 else 0
    gains = signs * (FULL_SCALE - 1) / max(peak, FULL_SCALE - 1)
    return ChannelLayout(tuple(map(tuple, groups)), tuple(weights.tolist()), tuple(gains.tolist()))


def _measure(sound: Sound) -> tuple[Array, Array, Array]:
    """Return each frame's level in dB and peak, (frames, channels), and the correlation matrix.

    Levels and correlations are those of the speech bands, so that hum and offsets do not count.
    """
    size = max(2, round(tuned.FRAME_SECONDS * sound.rate))
    hertz, window = np.fft.rfftfreq(size, 1 / sound.rate), np.hanning(size).astype(np.float32)
    band = slice(*np.searchsorted(hertz, [acoustics.BAND_EDGES_HZ[0], acoustics.BAND_EDGES_HZ[-1]]))
    powers, peaks, products = [], [], np.zeros((sound.channels,) * 2)
    for start in range(0, max(1, sound.samples), size * _FRAMES_PER_BLOCK):
        block = sound.read(start, size * _FRAMES_PER_BLOCK).T
        block = np.pad(block, ((0, 0), (0, -block.shape[1] % size if block.size else size)))
        frames = block.reshape(sound.channels, -1, size)
        spectra = np.fft.rfft(frames * window)[..., band] / size
        powers.append(np.square(np.abs(spectra)).sum(axis=2).T)
        peaks.append(np.abs(frames).max(axis=2).T)
        flat = spectra.reshape(sound.channels, -1)
        products += (flat @ flat.conj().T).real
    deviations = np.sqrt(products.diagonal()) + 1e-10
    correlations = products / np.outer(deviations, deviations)
    np.fill_diagonal(correlations, 1)
    whole = np.concatenate(powers)[: max(1, sound.samples // size)]
    # The floor is about the rounding noise of 16 bits, so that digital silence is no clearer.
    return 10 * np.log10(whole + 0.01), np.concatenate(peaks), correlations


def _swing(levels: Array, is_loud: Array, one: int, other: int) -> float:
    """Return how many dB the balance of two channels moves between the loud frames of each.

    A frame is set against the other channel's last few, so that an echo is no voice of its own.
    """
    padded = np.pad(levels[:, [other, one]], ((tuned.ECHO_FRAMES, 0), (0, 0)), "edge")
    lately = np.lib.stride_tricks.sliding_window_view(padded, tuned.ECHO_FRAMES + 1, 0).max(axis=2)
    sides = [(levels[:, own] - lately[:, n])[is_loud[:, own]] for n, own in enumerate((one, other))]
    return sum(float(_nth_highest(side, tuned.OWN_SHARE)) for side in sides if len(side))


def _nth_highest(values: Array, share: float = 0) -> Array:
    """Return the highest of `values` along the first axis, after a few outliers or that `share`."""
    rank = max(min(tuned.LEAST_FRAMES, (len(values) + 1) // 2), int(share * len(values)))
    return np.asarray(np.sort(values, axis=0)[-rank])
