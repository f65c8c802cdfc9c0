"""This module measures a sound's level in a few bands, in much shorter frames than a model's."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import refining as tuned

_PRE_EMPHASIS = 0.95
_FRAMES_AT_ONCE = 2048


def band_levels(samples: Array, rate: int) -> Array:
    """Return levels in bels below the loudest, (steps, bands). Frame t is centred in step t.

    The last band is the whole spectrum within the step alone, which places a burst most sharply.
    """
    basis, bands = _analysis(rate)
    length, step = len(basis), tuned.STEP * rate
    emphasised = np.append(np.float32(0), samples[1:] - np.float32(_PRE_EMPHASIS) * samples[:-1])
    windows = sliding_window_view(np.pad(emphasised, length, "reflect"), length)
    starts = ((np.arange(max(1, int(len(samples) / step))) + 0.5) * step + length / 2).astype(int)
    middle = slice(int((length - step) / 2), int((length + step) / 2))
    powers = np.empty((len(starts), bands.shape[1] + 1), np.float32)
    for first in range(0, len(starts), _FRAMES_AT_ONCE):
        frames = windows[starts[first : first + _FRAMES_AT_ONCE]]
        own = powers[first : first + _FRAMES_AT_ONCE]
        own[:, :-1] = np.square(frames @ basis) @ bands
        own[:, -1] = np.einsum("ij,ij->i", frames[:, middle], frames[:, middle]) / step
    loudest = max(float(powers[:, -1].max()), 1e-10)
    return np.asarray(
        np.log10(powers / np.float32(loudest) + np.float32(10 ** (-tuned.RANGE_DB / 10)))
    )


@cache
def _analysis(rate: int) -> tuple[Array, Array]:
    """Return a windowed Fourier basis, (samples, 2 bins), and the bands' weights, (2 bins, bands).

    For so short a window a product is quicker than an FFT, and has the same bins at any rate.
    """
    length, edges = round(tuned.WINDOW * rate), np.array(tuned.BAND_EDGES)
    hertz = np.arange(1, min(edges[-1], rate / 2) * tuned.WINDOW) / tuned.WINDOW
    angles = 2 * np.pi * np.outer(np.arange(length) / rate, hertz)
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2 * 2 / length
    basis = window[:, None] * np.hstack([np.cos(angles), np.sin(angles)])
    bands = (edges[:-1] <= hertz[:, None]) & (hertz[:, None] < edges[1:])
    return basis.astype(np.float32), np.vstack([bands, bands]).astype(np.float32)
