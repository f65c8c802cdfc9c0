"""This module tracks the pitch of a recording, as `compute-kaldi-pitch-feats` does.

Every frame gets a pitch, voiced or not. The normalised cross-correlation function (NCCF) at that
pitch's lag tells how voiced the frame is.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, blocks
from kaldi_noisecomp.model.features.resampling import filtered_to_rate, hann_sinc, resampled_stream

from .config import Tracking

_BLOCK_FRAMES = 4096
_LEAST_JUMP_COST = 1e-30  # the search divides by it


class _Lags(NamedTuple):
    """_Lags are the states of the search, in geometric steps.

    Attributes:
        seconds: Each state's lag, (lags,).
        interpolation: Gives the NCCF there from that at whole lags, (lags, whole lags).
        handicap: The share of its NCCF that a state loses, (lags,). Without it, any multiple of
            the period would do as well as the period.
    """

    seconds: Array
    interpolation: Array
    handicap: Array


def track_pitch(samples: Iterable[Array], options: Tracking) -> Array:
    """Return each frame's NCCF and pitch in Hz, (frames, 2), from consecutive blocks of samples.

    The search is exact over the whole recording. It keeps the pointers of only one block of frames,
    and searches the earlier blocks again on its way back, so that an hour needs little memory.
    """
    from .kernels import advance, trace_back

    signal, lags = _Signal(samples, options), _lags(options)
    track, states = np.empty((signal.frames, 2), np.float32), len(lags.seconds)
    jump = max(options.penalty * math.log1p(options.lag_step) ** 2, _LEAST_JUMP_COST)
    sources = np.empty((min(signal.frames, _BLOCK_FRAMES), states), np.int16)
    hull, work = np.empty(states, np.intp), np.empty((2, states))

    def search(block: slice, totals: Array) -> Array:
        """Advance `totals` and `sources` over a block, and return its NCCF without ballast."""
        products, energies = signal.correlations(block)
        damped = _quotient(products, energies + signal.ballast) @ lags.interpolation.T
        advance(1 - damped + lags.handicap * damped, jump, totals, sources, hull, work)
        return _quotient(products, energies)

    totals, entries = np.zeros(states, np.float32), []
    for block in blocks(signal.frames, _BLOCK_FRAMES):
        entries.append((block, totals.copy()))
        nccf = search(block, totals)
    state = int(totals.argmin())
    for block, before in reversed(entries):
        if block.stop < signal.frames:
            nccf = search(block, before)
        path = np.empty(len(nccf), np.intp)
        state = trace_back(sources[: len(path)], state, path)
        track[block, 0] = np.einsum("fl,fl->f", nccf, lags.interpolation[path])
        track[block, 1] = 1 / lags.seconds[path]
    return track


class _Signal:
    """A _Signal holds a recording, low-pass filtered and at the low rate, and correlates frames.

    Attributes:
        ballast: Is added to the energies, so that quiet frames take their neighbours' pitch.
    """

    def __init__(self, samples: Iterable[Array], options: Tracking) -> None:
        cutoff, zeros = options.lowpass_cutoff, options.lowpass_zeros
        response = partial(hann_sinc, cutoff=cutoff, zeros=zeros)
        lowpass = partial(filtered_to_rate, response=response, reach=zeros / (2 * cutoff))
        pieces = list(resampled_stream(samples, options.sample_rate, options.rate, lowpass))
        self._options, self._samples = options, np.concatenate([np.zeros(0, np.float32), *pieces])
        count = len(self._samples)
        self.frames, self.ballast = 0, 0.0
        if count < options.window:
            return
        if options.snip_edges:
            self.frames = (count - options.window) // options.shift + 1
        else:
            self.frames = int(count / options.shift + 0.5)
        mean = sum(piece.sum(dtype=np.float64) for piece in pieces) / count
        variance = sum(np.square(piece - np.float64(mean)).sum() for piece in pieces) / count
        self.ballast = options.ballast * float(variance * options.window) ** 2

    def correlations(self, frames: slice) -> tuple[Array, Array]:
        """Return the inner products of each frame's window with itself at each whole lag.

        The second result has the products of the two windows' energies. Both are (frames, lags).
        """
        size, lags = self._options.window, self._options.whole_lags
        spans = self._spans(frames, size + lags[-1])
        spans -= spans[:, :size].mean(axis=1, keepdims=True)
        shifted = sliding_window_view(spans, size, axis=1)[:, lags.start :]
        running = np.pad(np.square(spans).cumsum(axis=1), ((0, 0), (1, 0)))
        energies = running[:, size:] - running[:, :-size]
        products = np.einsum("fs,fls->fl", spans[:, :size], shifted)
        return products, energies[:, :1] * energies[:, lags.start :]

    def _spans(self, frames: slice, length: int) -> Array:
        """Cut out `length` samples for each frame, with zeros beyond the recording's ends."""
        options = self._options
        starts: Indices = np.arange(frames.start, frames.stop) * options.shift
        if not options.snip_edges:
            starts += options.shift // 2 - length // 2
        places = starts[:, None] + np.arange(length)
        inside = (places >= 0) & (places < len(self._samples))
        spans = self._samples.take(places, mode="clip").astype(np.float64)
        if options.preemphasis:
            spans -= options.preemphasis * np.hstack([spans[:, :1], spans[:, :-1]])
        return np.asarray(spans * inside)


@lru_cache(maxsize=4)
def _lags(options: Tracking) -> _Lags:
    """Lay out the lags of the search, from that of the highest pitch to that of the lowest."""
    steps = math.log(options.max_f0 / options.min_f0) / math.log1p(options.lag_step)
    seconds = (1 + options.lag_step) ** np.arange(int(steps) + 1) / options.max_f0
    apart = seconds[:, None] - np.array(options.whole_lags) / options.rate
    interpolation = hann_sinc(apart, options.rate / 2, options.interpolation_zeros) / options.rate
    return _Lags(seconds, as_float32(interpolation), as_float32(options.soft_min_f0 * seconds))


def _quotient(products: Array, energies: Array) -> Array:
    """Divide `products` by the root of `energies`, and give zero where there is no sound."""
    roots = np.sqrt(energies)
    return as_float32(np.divide(products, roots, out=np.zeros_like(roots), where=roots > 0))
