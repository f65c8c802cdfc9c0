"""This module computes features from audio as it arrives. How it is cut changes no bit of them."""

from __future__ import annotations

import math

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.samples import FULL_SCALE, SINC_CUTOFF, SINC_ZEROS

from .bands import DB_PER_LOG_POWER, emphasis_weights
from .filterbank import Filterbank
from .front_end import FrontEnd
from .resampling import hann_sinc
from .windows import Framer, in_samples

_TAPER_POWER = 0.4


class LiveResampler:
    """This resampler gives what `resample_as_kaldi` does, as soon as its filter has the samples."""

    def __init__(self, rate: int, wanted: int) -> None:
        common, cutoff = math.gcd(rate, wanted), SINC_CUTOFF * min(rate, wanted) / 2
        self._up, self._down = wanted // common, rate // common
        self._reach = reach = int(SINC_ZEROS / (2 * cutoff) * rate) + 1
        distances = np.arange(-reach, reach + 1)[:, None] - np.arange(self._up) / self._up
        self._taps = hann_sinc(distances / rate, cutoff, SINC_ZEROS) / rate
        self._held, self._dropped, self._done = np.zeros(reach), 0, 0

    def add(self, samples: Array) -> Array:
        """Return the new samples that `samples` complete."""
        self._held = np.concatenate([self._held, samples])
        centres = self._dropped + len(self._held) - 2 * self._reach
        end = max(self._done, -(-centres * self._up // self._down))
        firsts, phases = np.divmod(np.arange(self._done, end) * self._down, self._up)
        firsts -= self._dropped
        result = np.zeros(len(firsts))
        for place, taps in enumerate(self._taps):  # a dot product's rounding depends on its batch
            result += taps[phases] * self._held[firsts + place]
        spent = min(len(self._held), end * self._down // self._up - self._dropped)
        self._held, self._dropped, self._done = self._held[spent:], self._dropped + spent, end
        return as_float32(result)

    def rest(self) -> Array:
        """Return the samples that are left when the sound has ended."""
        return self.add(np.zeros(self._reach))


class LiveFeatures:
    """This class resamples, dithers and frames one stretch of audio, and gives its features."""

    def __init__(
        self, front_end: FrontEnd, rate: int, group: int, vtln_factor: float | None = None
    ) -> None:
        """Prepare for audio at `rate` Hz. The features will come in groups of `group` frames."""
        check_live_audio(front_end)
        config = front_end.config
        wanted, self._dim = int(config.sample_rate), config.dim
        self._resampler = None if rate == wanted else LiveResampler(rate, wanted)
        self._dither = config.options.number("dither", 1, 0, 1e5)
        self._random = np.random.default_rng(0)
        self._framer = Framer(config, group)
        warp = vtln_factor or config.options.number("vtln-warp", 1, 0.01, 10)
        self._filterbank = Filterbank(config, warp)

    def add(self, samples: Array) -> Array:
        """Return the features that these samples on the 16-bit scale complete, (frames, dim)."""
        return self._features(
            self._windows(self._resampler.add(samples) if self._resampler else samples)
        )

    def rest(self) -> Array:
        """Return the features that are left when the sound has ended, (frames, dim)."""
        windows = self._windows(self._resampler.rest()) if self._resampler else []
        return self._features([*windows, *self._framer.rest()])

    def _windows(self, samples: Array) -> list[Array]:
        dither = self._dither * self._random.standard_normal(len(samples), np.float32)
        return list(self._framer.add(samples + dither))

    def _features(self, windows: list[Array]) -> Array:
        none = np.zeros((0, self._dim), np.float32)
        return np.concatenate([none, *map(self._filterbank.features, windows)])


def full_scale_db(front_end: FrontEnd, statics: Array) -> float:
    """Return the level of the sound that has these features, (dim,), to within a few dB."""
    config = front_end.config
    bands, length = (
        front_end.bands.bands(statics[:, None])[:, 0],
        in_samples(config.frame_length_ms, config),
    )
    if config.use_energy and config.raw_energy:
        power = bands[-1] - math.log(length)
    else:  # by Parseval's theorem, over half the spectrum of the padded and tapered window
        energy = np.logaddexp.reduce(bands[: config.num_bins] + emphasis_weights(config, True))
        power = energy - math.log(_TAPER_POWER * length * 2 ** math.ceil(math.log2(length)) / 2)
    return float(DB_PER_LOG_POWER * (power - 2 * math.log(FULL_SCALE)))


def check_live_audio(front_end: FrontEnd) -> None:
    """Raise an error if the model's features cannot be computed without the sound to come."""
    if front_end.pitch_dims:
        raise NoiseCompError(
            "the model reads pitch, which cannot be computed live, as Kaldi's tracker needs the "
            "whole utterance. Give the stream features, or use a model without pitch."
        )
    if front_end.config.options.flag("subtract-mean", False):
        raise NoiseCompError(
            f"{front_end.config.path} has --subtract-mean, which cannot work live, as it needs the "
            "whole utterance. Remove it: the stream learns the mean itself."
        )
