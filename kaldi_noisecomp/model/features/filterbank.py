"""This module turns windows of samples into MFCCs or log mel energies, many frames at a time.

The taper and the mel bins are kaldi-native-fbank's. Its own extractors take one frame at a time,
which is four times as slow, and they have no VTLN.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.errors import NoiseCompError

from .bands import band_map
from .config import FeatureConfig
from .windows import in_samples

_TAPERS = ("povey", "hamming", "hanning", "rectangular", "sine", "blackman")
_LEAST_POWER = float(np.finfo(np.float32).eps)


class Filterbank:
    """A filterbank computes the features of one configuration, under one VTLN factor."""

    def __init__(self, config: FeatureConfig, vtln_factor: float) -> None:
        import kaldi_native_fbank as knf

        frame, mel = _frame_options(config), _mel_options(config, vtln_factor)
        try:
            self._taper = as_float32(knf.FeatureWindowFunction(frame).window)
            self._bins = as_float32(knf.MelBanks(mel, frame, vtln_factor).get_matrix()).T
        except (ValueError, RuntimeError) as error:
            raise NoiseCompError(f"{config.path} gives no valid filterbank: {error}") from error
        self.config, self._removes_offset = config, config.options.flag("remove-dc-offset", True)
        self._least_energy = max(config.options.number("energy-floor", 0, 0, 1e30), _LEAST_POWER)
        self._to_features = band_map(config).to_features.T

    def features(self, windows: Array) -> Array:
        """Return the features of some windows, (frames, length), as (frames, dim)."""
        config = self.config
        raw = windows - windows.mean(axis=1, keepdims=True) if self._removes_offset else windows
        tapered = raw.copy()
        tapered[:, 1:] -= config.preemphasis * raw[:, :-1]
        tapered[:, 0] -= config.preemphasis * raw[:, 0]
        tapered *= self._taper
        spectra = np.fft.rfft(tapered, 2 * (len(self._bins) - 1))
        powers = as_float32(spectra.real**2 + spectra.imag**2)
        if config.kind == "fbank" and not config.use_power:
            bands = 2 * np.log(np.maximum(np.sqrt(powers) @ self._bins, _LEAST_POWER))
        else:
            bands = np.log(np.maximum(powers @ self._bins, _LEAST_POWER))
        if config.use_energy:
            measured = raw if config.raw_energy else tapered
            energies = np.maximum(np.square(measured).sum(axis=1), self._least_energy)
            bands = np.column_stack([bands, np.log(energies)])
        return as_float32(bands @ self._to_features)


_latest: dict[float, Filterbank] = {}


def filterbank_for(config: FeatureConfig, vtln_factor: float) -> Filterbank:
    """Return a filterbank. The latest is kept, as making one takes as long as a short utterance."""
    filterbank = _latest.get(vtln_factor)
    if filterbank is None or filterbank.config is not config:
        _latest.clear()
        filterbank = _latest[vtln_factor] = Filterbank(config, vtln_factor)
    return filterbank


def _frame_options(config: FeatureConfig) -> Any:
    import kaldi_native_fbank as knf

    given, frame = config.options, knf.FrameExtractionOptions()
    frame.samp_freq, frame.frame_length_ms = config.sample_rate, config.frame_length_ms
    frame.round_to_power_of_two = given.flag("round-to-power-of-two", True)
    frame.blackman_coeff = given.number("blackman-coeff", 0.42, 0, 1)
    frame.window_type = given.text("window-type", "povey")
    if frame.window_type not in _TAPERS:  # the library would end the process
        raise given.invalid("window-type", f"one of {', '.join(_TAPERS)}")
    if not frame.round_to_power_of_two and in_samples(config.frame_length_ms, config) % 2:
        raise given.invalid("round-to-power-of-two", "true, as the frame's length is odd")
    return frame


def _mel_options(config: FeatureConfig, vtln_factor: float) -> Any:
    import kaldi_native_fbank as knf

    mel, nyquist = knf.MelBanksOptions(), config.sample_rate / 2
    mel.num_bins, mel.low_freq, mel.high_freq = config.num_bins, config.low_freq, config.high_freq
    if vtln_factor == 1:
        return mel
    low = config.options.number("vtln-low", 100, 0, nyquist)
    high = config.options.number("vtln-high", -500, -nyquist, nyquist)
    high += nyquist * (high < 0)
    are_apart = low * max(1, vtln_factor) < high * min(1, vtln_factor)
    if not (config.low_freq < low and are_apart and high < config.high_freq):
        raise NoiseCompError(
            f"{config.path}: a warp of {vtln_factor:g} needs --vtln-low ({low:g} Hz) and "
            f"--vtln-high ({high:g} Hz) well apart, and between --low-freq and --high-freq."
        )
    mel.vtln_low, mel.vtln_high = low, high
    return mel
