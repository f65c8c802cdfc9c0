"""This module resamples a stream of audio, holding only half a minute of it at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaldi_noisecomp.base.arrays import Array

Resampler = Callable[[Array, int, int], Array]
"""A Resampler takes samples, their rate and the wanted rate. Its filter reaches under a second."""

_PIECE_SECONDS = 30
# As librosa's default, with which MFA loads audio: flat to 91% of the band, and 125 dB down at its
# end.
_SHARP_CUTOFF, _SHARP_REACH, _SHARP_KAISER_BETA = 0.957, 94, 12.8


def resampled_stream(
    samples: Iterable[Array], rate: int, wanted: int, resampler: Resampler
) -> Iterator[Array]:
    """Yield, in pieces, what `resampler` would make of the blocks of `samples` joined together."""
    held, count, done_seconds = [np.zeros(0, np.float32)], 0, 0
    for block in samples:
        held.append(block)
        count += len(block)
        if count > _PIECE_SECONDS * rate:
            # Only at whole seconds do the samples of any two rates coincide.
            joined, end = np.concatenate(held), count // rate - 1
            yield resampler(joined, rate, wanted)[done_seconds * wanted : end * wanted]
            held, done_seconds = [joined[(end - 1) * rate :]], 1
            count = len(held[0])
    if count:
        yield resampler(np.concatenate(held), rate, wanted)[done_seconds * wanted :]


def upsample_sharply(samples: Array, rate: int, wanted: int) -> Array:
    """Upsample as MFA does: with no images above the old band, and to whole numbers.

    The rounding matters, as its noise is then all that the upper bands hold.
    """

    def response(seconds: Array) -> Array:
        place = np.abs(seconds * rate / _SHARP_REACH)
        window = np.i0(_SHARP_KAISER_BETA * np.sqrt(1 - place.clip(max=1) ** 2)) * (place < 1)
        width = _SHARP_CUTOFF * rate
        return np.asarray(width * np.sinc(width * seconds) * window / np.i0(_SHARP_KAISER_BETA))

    return np.rint(filtered_to_rate(samples, rate, wanted, response, _SHARP_REACH / rate))


def hann_sinc(seconds: Array, cutoff: float, zeros: int) -> Array:
    """Evaluate the impulse response of a low-pass filter that ends at its `zeros`th crossing."""
    crossings = 2 * cutoff * seconds
    window = np.cos(np.pi * crossings / (2 * zeros)) ** 2 * (np.abs(crossings) < zeros)
    return np.asarray(2 * cutoff * np.sinc(crossings) * window)


def filtered_to_rate(
    samples: Array, rate: int, wanted: int, response: Callable[[Array], Array], reach: float
) -> Array:
    """Resample through a filter whose impulse `response` is zero beyond `reach` seconds."""
    common = math.gcd(rate, wanted)
    up, down, half = wanted // common, rate // common, int(reach * rate) + 1
    result = np.empty(-(-len(samples) * up // down), np.float32)
    windows = sliding_window_view(np.pad(samples.astype(np.float64), half), 2 * half + 1)
    firsts, rests = np.divmod(np.arange(min(up, len(result))) * down, up)
    taps = response((np.arange(-half, half + 1) - rests[:, None] / up) / rate) / rate
    for phase, first in enumerate(firsts):
        result[phase::up] = np.einsum("st,t->s", windows[first::down], taps[phase])
    return result
