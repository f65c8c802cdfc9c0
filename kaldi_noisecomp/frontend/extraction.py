"""Features from audio, through kaldi-native-fbank set to Kaldi's defaults."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, blocks, single
from ..errors import NoiseCompError
from ..io.audio import AudioSpan, resample
from .config import FeatureConfig

_WINDOWS = ("povey", "hamming", "hanning", "rectangular", "sine", "blackman")


def features_of(span: AudioSpan, config: FeatureConfig) -> Array:
    channel = span.channel or max(0, config.options.integer("channel", -1, -1, 1000))
    with replace(span, channel=channel).open() as (rate, samples):
        if rate != config.sample_rate:
            option = "allow-downsample" if rate > config.sample_rate else "allow-upsample"
            if not config.options.flag(option, False):
                raise NoiseCompError(
                    f"{span.name} is sampled at {rate} Hz, but {config.path} says "
                    f"{config.sample_rate:g}. Resample it, or add --{option}=true there."
                )
            whole = np.concatenate([np.zeros(0, np.float32), *samples])
            return compute_features([resample(whole, rate, int(config.sample_rate))], config)
        return compute_features(samples, config)


def compute_features(samples: Iterable[Array], config: FeatureConfig) -> Array:
    """Consecutive blocks of samples, on the 16-bit scale, to (frames, dim)."""
    try:
        extractor, chunks, done = _extractor(config), [], 0
    except (ValueError, RuntimeError) as error:
        raise NoiseCompError(f"{config.path} gives no valid filterbank: {error}") from error

    def collect() -> None:
        nonlocal done
        ready = extractor.num_frames_ready
        frames = single([extractor.get_frame(frame) for frame in range(done, ready)])
        chunks.append(frames.reshape(-1, config.dim))
        extractor.pop(ready - done)
        done = ready

    for block in _dithered(samples, config.options.number("dither", 1, 0, 1e5)):
        extractor.accept_waveform(config.sample_rate, block.tolist())
        collect()
    extractor.input_finished()
    collect()
    features = np.concatenate(chunks)
    if config.options.flag("subtract-mean", False) and len(features):
        features -= features.mean(axis=0)
    return features


def _dithered(samples: Iterable[Array], dither: float) -> Iterator[Array]:
    """The library's dither draws on C's `rand()`. Ours is seeded by the audio, so runs repeat."""
    random = None
    for chunk in samples:
        for block in blocks(len(chunk), 1 << 16):
            random = random or np.random.default_rng(zlib.crc32(single(chunk[block]).tobytes()))
            yield chunk[block] + dither * random.standard_normal(len(chunk[block]), np.float32)


def _extractor(config: FeatureConfig) -> Any:
    import kaldi_native_fbank as knf

    given = config.options
    if given.number("vtln-warp", 1, 0, 10) != 1:
        raise given.invalid("vtln-warp", "1, or compute the features with Kaldi first")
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
        return knf.OnlineFbank(options)
    options.num_ceps, options.cepstral_lifter = config.num_ceps, config.lifter
    return knf.OnlineMfcc(options)
