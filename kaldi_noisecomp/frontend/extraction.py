"""This module computes features from audio, with kaldi-native-fbank set to Kaldi's defaults."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, as_float32, blocks
from ..errors import NoiseCompError
from ..io.audio.samples import AudioSpan, resample_as_kaldi
from .bands import band_map
from .config import FeatureConfig
from .pitch.config import PitchConfig
from .resampling import resampled_stream, upsample_sharply

_WINDOWS = ("povey", "hamming", "hanning", "rectangular", "sine", "blackman")
_DITHER_BLOCK = 1 << 16


class Resampling(NamedTuple):
    """Resampling says what becomes of audio at another rate. The defaults are Kaldi's rules.

    Attributes:
        always: Resample even without `--allow-downsample` or `--allow-upsample`.
        sharp: Upsample as MFA does, not with Kaldi's short filter.
    """

    always: bool = False
    sharp: bool = False


_AS_KALDI = Resampling()


def features_of(
    span: AudioSpan, config: FeatureConfig, resampling: Resampling = _AS_KALDI
) -> Array:
    """Compute the static features of a span of audio, (frames, dim), resampling it if allowed."""
    vtln_factor = span.vtln_factor or config.options.number("vtln-warp", 1, 0.01, 10)
    with samples_at(span, config, resampling) as samples:
        return compute_features(samples, config, vtln_factor)


@contextmanager
def samples_at(
    span: AudioSpan, config: FeatureConfig, resampling: Resampling, pitch: PitchConfig | None = None
) -> Iterator[Iterator[Array]]:
    """Open a span, and yield its blocks of samples at the rate of `pitch`, or else of `config`."""
    if span.channel < 0:
        span = replace(span, channel=config.options.integer("channel", -1, -1, 1000))
    wanted = pitch.tracking.sample_rate if pitch else config.sample_rate
    with span.open() as (rate, samples):
        if rate != wanted:
            option = "allow-downsample" if rate > wanted else "allow-upsample"
            if not (resampling.always or config.options.flag(option, False)):
                remedy = f"Resample it, or add --{option}=true there."
                raise NoiseCompError(
                    f"{span.name} is sampled at {rate} Hz, but {(pitch or config).path} says "
                    f"{wanted:g}. {'Set --sample-frequency there.' if pitch else remedy}"
                )
            is_sharp = resampling.sharp and rate < wanted
            resampler = upsample_sharply if is_sharp else resample_as_kaldi
            samples = resampled_stream(samples, rate, int(wanted), resampler)
            samples = _in_dither_blocks(samples)
        yield samples


def _in_dither_blocks(pieces: Iterable[Array]) -> Iterator[Array]:
    """Cut a stream anew, so that its dither does not depend on the pieces in which it came."""
    rest: Array = np.zeros(0, np.float32)
    for piece in pieces:
        joined = np.concatenate([rest, piece])
        whole, rest = np.split(joined, [len(joined) - len(joined) % _DITHER_BLOCK])
        yield whole
    yield rest


def compute_features(
    samples: Iterable[Array], config: FeatureConfig, vtln_factor: float = 1
) -> Array:
    """Compute static features, (frames, dim), from consecutive blocks of 16-bit-scale samples."""
    try:
        options = _library_options(config)
        extractor = _Framewise(_extractor(options, config))
        vtln = None if vtln_factor == 1 else _VtlnFilterbank(options, config, vtln_factor)
    except (ValueError, RuntimeError) as error:
        raise NoiseCompError(f"{config.path} gives no valid filterbank: {error}") from error
    chunks = []
    for block in chain(_dithered(samples, config.options.number("dither", 1, 0, 1e5)), [None]):
        chunk = extractor.feed(block, config.sample_rate)
        chunks.append(vtln.replace_spectra(chunk, block) if vtln else chunk)
    features = np.concatenate(chunks)
    if config.options.flag("subtract-mean", False) and len(features):
        features -= features.mean(axis=0)
    return features


class _Framewise:
    """A _Framewise wraps a kaldi-native-fbank extractor, and takes out each frame once ready."""

    def __init__(self, extractor: Any) -> None:
        self._extractor, self._done = extractor, 0

    def feed(self, block: Array | None, rate: float) -> Array:
        """Feed a block of samples, and return the frames that it completes, (frames, dim).

        A `block` of None ends the audio.
        """
        extractor = self._extractor
        if block is None:
            extractor.input_finished()
        else:
            extractor.accept_waveform(rate, block.tolist())
        first, self._done = self._done, extractor.num_frames_ready
        frames = as_float32([extractor.get_frame(frame) for frame in range(first, self._done)])
        extractor.pop(self._done - first)
        return frames.reshape(-1, extractor.dim)


class _VtlnFilterbank:
    """A _VtlnFilterbank computes the features again through mel banks with a VTLN factor.

    kaldi-native-fbank has such mel banks, but its extractors take no VTLN factor.
    """

    def __init__(self, options: Any, config: FeatureConfig, vtln_factor: float) -> None:
        import kaldi_native_fbank as knf

        nyquist, given = config.sample_rate / 2, config.options
        low, high = (
            given.number("vtln-low", 100, 0, nyquist),
            given.number("vtln-high", -500, -nyquist, nyquist),
        )
        high += nyquist * (high < 0)
        if (
            not config.low_freq
            < low * max(1, vtln_factor)
            < high * min(1, vtln_factor)
            <= high
            < config.high_freq
            or low <= config.low_freq
        ):
            raise NoiseCompError(
                f"{config.path}: a warp of {vtln_factor:g} needs --vtln-low ({low:g} Hz) and "
                f"--vtln-high ({high:g} Hz) well apart, and between --low-freq and --high-freq."
            )
        options.mel_opts.vtln_low, options.mel_opts.vtln_high = low, high
        self._banks = knf.MelBanks(options.mel_opts, options.frame_opts, vtln_factor).get_matrix()
        windows = knf.RawAudioSamplesOptions()
        windows.frame_opts = options.frame_opts
        windows.frame_opts.round_to_power_of_two = False  # the library would overrun its buffer
        self._windows, self._config = _Framewise(knf.OnlineRawAudioSamples(windows)), config
        self._to_features = band_map(config).to_features[:, : config.num_bins]

    def replace_spectra(self, unwarped: Array, block: Array | None) -> Array:
        """Return the features of `block` under VTLN, (frames, dim), given those without it.

        The energy is kept from `unwarped`, as no VTLN factor changes it.
        """
        windows = self._windows.feed(block, self._config.sample_rate)
        power = 1 if self._config.kind == "fbank" and not self._config.use_power else 2
        spectra = np.abs(np.fft.rfft(windows, 2 * (self._banks.shape[1] - 1))) ** power
        bands = 2 / power * np.log(np.maximum(spectra @ self._banks.T, np.finfo(np.float32).eps))
        return as_float32(
            np.where(self._to_features.any(axis=1), bands @ self._to_features.T, unwarped)
        )


def _dithered(samples: Iterable[Array], dither: float) -> Iterator[Array]:
    """Yield the samples in blocks, with dither that is seeded by the audio so that runs repeat.

    The dither of kaldi-native-fbank is not used, as it draws on C's `rand()`.
    """
    random = None
    for chunk in samples:
        for block in blocks(len(chunk), _DITHER_BLOCK):
            random = random or np.random.default_rng(zlib.crc32(as_float32(chunk[block]).tobytes()))
            yield chunk[block] + dither * random.standard_normal(len(chunk[block]), np.float32)


def _extractor(options: Any, config: FeatureConfig) -> Any:
    import kaldi_native_fbank as knf

    return knf.OnlineMfcc(options) if config.kind == "mfcc" else knf.OnlineFbank(options)


def _library_options(config: FeatureConfig) -> Any:
    """Translate a feature configuration into kaldi-native-fbank's options, with its dither off."""
    import kaldi_native_fbank as knf

    given = config.options
    options = knf.MfccOptions() if config.kind == "mfcc" else knf.FbankOptions()
    frame, mel = options.frame_opts, options.mel_opts
    frame.samp_freq, frame.dither = config.sample_rate, 0
    frame.frame_shift_ms, frame.frame_length_ms = config.frame_shift_ms, config.frame_length_ms
    frame.preemph_coeff = config.preemphasis
    frame.remove_dc_offset = given.flag("remove-dc-offset", True)
    frame.round_to_power_of_two = given.flag("round-to-power-of-two", True)
    frame.snip_edges = given.flag("snip-edges", True)
    frame.blackman_coeff = given.number("blackman-coeff", 0.42, 0, 1)
    frame.window_type = given.text("window-type", "povey")
    if frame.window_type not in _WINDOWS:  # the library would end the process
        raise given.invalid("window-type", f"one of {', '.join(_WINDOWS)}")
    if not frame.round_to_power_of_two and int(frame.samp_freq * frame.frame_length_ms / 1000) % 2:
        raise given.invalid("round-to-power-of-two", "true, as the frame's length is odd")
    mel.num_bins, mel.low_freq, mel.high_freq = config.num_bins, config.low_freq, config.high_freq
    options.use_energy, options.raw_energy = config.use_energy, config.raw_energy
    options.energy_floor = given.number("energy-floor", 0, 0, 1e30)
    options.htk_compat = config.htk_compat
    if config.kind == "fbank":
        options.use_power = config.use_power
    else:
        options.num_ceps, options.cepstral_lifter = config.num_ceps, config.lifter
    return options
