"""This module converts samples to short-time spectra and back, with no delay."""

from __future__ import annotations

import numpy as np
from scipy import fft

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.constants import enhancement as tuned

_OVERLAP = 4


class Spectra:
    """This short-time Fourier transform takes frames of about 64 ms every 16 ms, at any rate."""

    def __init__(self, rate: int) -> None:
        self.hop = fft.next_fast_len(max(2, round(tuned.HOP_SECONDS * rate)), real=True)
        self.hop_seconds, size = self.hop / rate, _OVERLAP * self.hop
        self.hertz = fft.rfftfreq(size, 1 / rate)
        self._window = as_float32(np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2)
        self._lead = size - self.hop

    def analyse(self, samples: Array) -> Array:
        """Transform `samples`, (..., samples), to complex spectra, (..., frames, bins)."""
        padding = (self._lead, self._lead + -samples.shape[-1] % self.hop)
        padded = np.pad(as_float32(samples), [(0, 0)] * (samples.ndim - 1) + [padding])
        frames = np.lib.stride_tricks.sliding_window_view(padded, len(self._window), axis=-1)
        return np.asarray(fft.rfft(frames[..., :: self.hop, :] * self._window))

    def synthesise(self, spectra: Array, length: int) -> Array:
        """Transform `spectra`, (frames, bins), back to `length` samples by overlap-add."""
        frames = fft.irfft(spectra) * (self._window * self.hop / (self._window @ self._window))
        total = np.zeros((len(frames) + _OVERLAP - 1, self.hop), np.float32)
        for index, part in enumerate(np.split(frames, _OVERLAP, axis=1)):
            total[index : index + len(frames)] += part
        return total.ravel()[self._lead : self._lead + length]


def power_of(spectra: Array) -> Array:
    return np.asarray(np.square(spectra.real) + np.square(spectra.imag))
