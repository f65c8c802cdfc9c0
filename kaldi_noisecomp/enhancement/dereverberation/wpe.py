"""This module dereverberates audio by weighted prediction error (WPE).

Late reverberation is predicted from past frames, and subtracted.

Nakatani et al., "Speech Dereverberation Based on Variance-Normalized Delayed Linear Prediction".
In each bin, dₜ = yₜ − gᴴ (yₜ₋Δ … yₜ₋Δ₋ₖ₊₁ of every channel), and g minimises Σ |dₜ|² / λₜ, with λ
the power of the previous round's d.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from kaldi_noisecomp.base.arrays import Array, blocks
from kaldi_noisecomp.base.constants import enhancement as tuned
from kaldi_noisecomp.enhancement.spectra import Spectra, power_of

from .correlations import correlator_for

_BINS_AT_ONCE = 64


def predict_and_subtract(
    pieces: Sequence[Array], spectra: Spectra, reverberation_time: float
) -> list[Array]:
    """Return the dereverberated first channel of each of `pieces`, (frames, bins).

    Each piece is (channels, frames, bins). One prediction filter is fitted to them all.
    """
    channels, frames = len(pieces[0]), sum(piece.shape[1] for piece in pieces)
    taps = int(
        np.clip(tuned.SPAN_IN_DECAYS * reverberation_time / spectra.hop_seconds, *tuned.TAP_LIMITS)
    )
    taps = min(taps, min(tuned.MOST_INPUTS, frames // tuned.FRAMES_PER_INPUT) // channels)
    if not taps:
        return [piece[0] for piece in pieces]
    # Join the pieces with gaps of zeros, so that no piece is predicted from the one before.
    reach = taps + tuned.DELAY - 1
    ends = np.cumsum([reach + piece.shape[1] for piece in pieces])
    spans = [slice(end - piece.shape[1], end) for end, piece in zip(ends, pieces, strict=True)]
    line = np.zeros((channels, ends[-1], len(spectra.hertz)), np.complex64)
    for span, piece in zip(spans, pieces, strict=True):
        line[:, span] = piece
    out, bins = line[0].copy(), int(np.count_nonzero(spectra.hertz <= tuned.HIGHEST_HZ))
    delays = np.r_[0, tuned.DELAY : reach + 1]
    correlate = correlator_for(frames * bins * (channels * taps) ** 2)
    for _ in range(tuned.ROUNDS):
        weights = _weights(out[:, :bins], line[0, :, :bins], reach)
        for some in blocks(bins, _BINS_AT_ONCE):
            filters = _filters(correlate(line[..., some], weights[:, some], delays), channels)
            out[:, some] = line[0, :, some] - _predicted(line[..., some], filters)
    return [out[span] for span in spans]


def _weights(errors: Array, present: Array, reach: int) -> Array:
    """Return 1 / λ, given d and y, all (frames, bins). The first `reach` frames are padding."""
    power = uniform_filter1d(power_of(errors), tuned.SMOOTHED_BINS, axis=1).clip(0)
    power += tuned.POWER_FLOOR * power[reach:].mean(axis=0) + 1e-10
    # Digital silence says nothing of the room.
    return np.asarray(np.divide(present != 0, power, out=power))


def _filters(sums: Array, channels: int) -> Array:
    """Solve for each bin's filter ḡ, (channels, taps, bins).

    `sums` is (bins, inputs, inputs), and each channel's inputs are its present and then its taps.
    """
    past = np.arange(sums.shape[1]).reshape(channels, -1)[:, 1:].ravel()
    covariance = sums[:, past[:, None], past].astype(np.complex128)
    diagonal = np.einsum("bii->bi", covariance)
    diagonal += tuned.LOADING * diagonal.real.mean(axis=1, keepdims=True) + 1e-10
    filters = np.linalg.solve(covariance, sums[:, past, :1]).astype(np.complex64)
    return filters.T.reshape(channels, -1, len(sums))


def _predicted(observed: Array, filters: Array) -> Array:
    """Filter the past of `observed`, (channels, frames, bins), giving (frames, bins)."""
    frames = observed.shape[1]
    size = fft.next_fast_len(frames + filters.shape[1] + tuned.DELAY)
    product = fft.fft(observed, size, axis=1)
    product *= fft.fft(np.pad(filters, [(0, 0), (tuned.DELAY, 0), (0, 0)]), size, axis=1)
    return np.asarray(fft.ifft(product.sum(axis=0), axis=0, overwrite_x=True)[:frames])
