"""This module estimates the channel by matching means, of the level or of the whole cepstrum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.constants import estimation as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.model.features.bands import BandMap

from .ubm import Ubm

PAPER_ITERATIONS = 5
"""More iterations are worse: in bands that noise masks, the mean says nothing and h drifts."""


def match_level(ubm: Ubm, bands: BandMap, environment: Environment, observed_mean: Array) -> Array:
    """Find by bisection the flat channel under which the noisy UBM has the observed mean level."""
    level_of = bands.level_weights
    highest = float(level_of @ (observed_mean - ubm.centre))
    low = min(highest, float(level_of @ (environment.noise_mean - ubm.centre))) + tuned.LOWEST_SNR
    high = highest
    for _ in range(tuned.LEVEL_BISECTIONS):
        middle = (low + high) / 2
        trial = replace(environment, channel=middle * bands.level)
        predicted = ubm.noisy_statics(bands, trial)[0] @ ubm.weights
        low, high = (low, middle) if level_of @ (predicted - observed_mean) > 0 else (middle, high)
    return as_float32((low + high) / 2 * bands.level)


def iterate_channel(
    start: Array,
    bands: BandMap,
    mean_error: Callable[[Array], Array],
    iterations: int = PAPER_ITERATIONS,
) -> Array:
    """Estimate the channel h by Matrouf and Gauvain's iteration.

    Each step adds `mean_error(h)` to h, which is what the test mean still exceeds the model's by.
    Their H = M₁ - M₂ maps test to training, so it is -h, and their M₁ leaves out h itself.
    """
    channel = start
    for _ in range(iterations):
        channel = as_float32(channel + mean_error(channel) * bands.is_spectral)
    return channel


def match_means(ubm: Ubm, bands: BandMap, environment: Environment, observed_mean: Array) -> Array:
    """Estimate the channel by `iterate_channel`, with the UBM in place of the training frames."""

    def mean_error(channel: Array) -> Array:
        noisy, _ = ubm.noisy_statics(bands, replace(environment, channel=channel))
        return as_float32(observed_mean - noisy @ ubm.weights)

    return iterate_channel(match_level(ubm, bands, environment, observed_mean), bands, mean_error)
