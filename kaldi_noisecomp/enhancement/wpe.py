"""This module dereverberates audio by weighted prediction error (WPE).

Late reverberation is predicted from past frames, and subtracted.

Nakatani et al., "Speech Dereverberation Based on Variance-Normalized Delayed Linear Prediction".
In each bin, dₜ = yₜ − gᴴ (yₜ₋Δ … yₜ₋Δ₋ₖ₊₁ of every channel), and g minimises Σ |dₜ|² / λₜ, with λ
the power of the previous round's d.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import cherk
from scipy.ndimage import uniform_filter1d

from ..arrays import Array
from ..constants import enhancement as tuned
from .spectra import Spectra, power_of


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
    line = np.zeros((len(spectra.hertz), channels, ends[-1]), np.complex64)
    for span, piece in zip(spans, pieces, strict=True):
        line[:, :, span] = piece.transpose(2, 0, 1)
    out = line[:, 0].copy()
    bins = np.flatnonzero(spectra.hertz <= tuned.HIGHEST_HZ)
    for _ in range(tuned.ROUNDS):
        power = power_of(out[bins, reach:])
        power = uniform_filter1d(power, tuned.SMOOTHED_BINS, axis=0).clip(0)
        for index in bins:
            out[index, reach:] = _one_bin(line[index], power[index], taps)
    return [out[:, span].T for span in spans]


def _one_bin(observed: Array, power: Array, taps: int) -> Array:
    """Fit the filter g for one frequency bin, and return the prediction error d, (frames,).

    `observed` is (channels, reach + frames), and `power` is λ, (frames,).
    """
    frames = len(power)
    present = observed[0, -frames:]
    if not present.any():
        return present
    past = np.lib.stride_tricks.sliding_window_view(observed, frames, axis=1)[:, :taps]
    deviations = np.sqrt(power + tuned.POWER_FLOOR * power.mean() + 1e-10)
    scales = (present != 0) / deviations  # digital silence says nothing of the room
    rows = np.empty((len(observed) * taps + 1, frames), np.complex64)
    np.multiply(past, scales.astype(np.complex64), out=rows[:-1].reshape(past.shape))
    rows[-1] = present * scales
    upper = cherk(1, rows.T, trans=2).astype(np.complex128)
    covariance = upper[:-1, :-1] + np.triu(upper[:-1, :-1], 1).conj().T
    covariance += (tuned.LOADING * covariance.diagonal().real.mean() + 1e-10) * np.eye(
        len(covariance)
    )
    weights = np.linalg.solve(covariance, upper[:-1, -1]).astype(np.complex64)
    return np.asarray(present - (weights @ rows[:-1]) * deviations)
