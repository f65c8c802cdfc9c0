"""This module computes features from audio, as Kaldi's programs do."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32, blocks
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.samples import AudioSpan, resample_as_kaldi

from .config import FeatureConfig
from .filterbank import filterbank_for
from .pitch.config import PitchConfig
from .resampling import resampled_stream, upsample_sharply
from .windows import windows_of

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
    filterbank = filterbank_for(config, vtln_factor)
    sound = _dithered(samples, config.options.number("dither", 1, 0, 1e5))
    none = np.zeros((0, config.dim), np.float32)
    features = np.concatenate([none, *map(filterbank.features, windows_of(sound, config))])
    if config.options.flag("subtract-mean", False) and len(features):
        features -= features.mean(axis=0)
    return features


def _dithered(samples: Iterable[Array], dither: float) -> Iterator[Array]:
    """Yield the samples in blocks, with dither that is seeded by the audio so that runs repeat."""
    random = None
    for chunk in samples:
        for block in blocks(len(chunk), _DITHER_BLOCK):
            if not dither:
                yield chunk[block]
                continue
            random = random or np.random.default_rng(zlib.crc32(as_float32(chunk[block]).tobytes()))
            yield chunk[block] + dither * random.standard_normal(len(chunk[block]), np.float32)
