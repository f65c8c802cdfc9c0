"""This module implements data-driven compensation, which adds test noise to training frames.

It is algorithm 1 of Matrouf and Gauvain, "Model Compensation for Noises in Training and Test Data".
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, blocks, evenly
from kaldi_noisecomp.base.constants import compensation as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.composition.block import ROWS_AT_ONCE
from kaldi_noisecomp.compensation.composition.update import MethodOptions
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.mismatch import add_noise
from kaldi_noisecomp.compensation.estimation.channel import PAPER_ITERATIONS, iterate_channel
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.features.cmvn import Normalisation
from kaldi_noisecomp.model.gaussians.clustering import group_means

from .method import Method
from .vts import Vts, VtsOptions

_BLOCK = 512


@dataclass(frozen=True)
class DataDrivenOptions(MethodOptions):
    """These options set the frames kept, the back-off to VTS and the channel's iterations."""

    frames_per_gaussian: int = setting(50, "most training frames kept for one Gaussian", low=1)
    back_off: float = setting(
        10.0, "frames' worth of weight for the VTS estimate of a Gaussian", low=0
    )
    channel_iters: int = setting(
        PAPER_ITERATIONS,
        "steps of the paper's channel estimate; 0 keeps the environment's",
        low=0,
        high=1000,
    )


class _Moments(NamedTuple):
    """This tuple holds the mean and variance of the kept frames of each Gaussian that has any.

    Both are (used gaussians, model dim).
    """

    mean: Array
    variance: Array


class DataDriven(Method):
    """This method re-estimates every Gaussian from its training frames plus the test noise."""

    Options: ClassVar[type[DataDrivenOptions]] = DataDrivenOptions
    needs_training_frames = True

    @classmethod
    def frames_per_gaussian(cls, options: DataDrivenOptions) -> int:
        return options.frames_per_gaussian

    def prepare(self) -> None:
        if self.training is None:
            raise NoiseCompError("this method needs training frames. Pass --train-data <data-dir>.")
        self.frames = frames = self.training
        self._used, self._starts, self._counts = np.unique(
            frames.gaussians, return_index=True, return_counts=True
        )
        self._speakers = np.unique(frames.speakers, return_inverse=True)[1]
        self._clean_inputs = self._inputs(frames.windows)
        self._clean = _moments(self._clean_inputs, self._counts)
        self._back_off = Vts(self.system, VtsOptions(variance_floor=self.options.variance_floor))
        # Frames that are evenly spaced in cumulative weight stand for the whole training set.
        total = np.cumsum(frames.weights, dtype=np.float64)
        chosen = np.searchsorted(total, evenly(int(total[-1]), tuned.MEAN_FRAMES), "right")
        self.typical = as_float32(frames.windows[self.system.front_end.context.left][:, chosen])

    def adapt(self, environment: Environment) -> AcousticModel:
        if environment.sample is not None:
            observed_mean = environment.sample.frames.mean(axis=0)
            environment = self.with_iterated_channel(environment, lambda _: observed_mean)
        return self.reestimate(environment, None)

    def with_iterated_channel(
        self, environment: Environment, test_mean: Callable[[Environment], Array]
    ) -> Environment:
        """Return `environment` with its channel refined by the paper's steps 3 to 5.

        The iteration moves the mean of the noisy training frames to that of the test frames, which
        `test_mean` gives for a trial environment.
        """
        bands = environment.bands(self.system.front_end)
        noise = self._noise_windows(environment, self.typical.shape[1])[0]

        def mean_error(channel: Array) -> Array:
            trial = replace(environment, channel=channel)
            combined = add_noise(bands, trial.through_channel(self.typical), noise, trial.exponent)
            return as_float32(test_mean(trial) - combined.mean(axis=1))

        return replace(
            environment,
            channel=iterate_channel(
                environment.channel, bands, mean_error, self.options.channel_iters
            ),
        )

    def reestimate(self, environment: Environment, then: Normalisation | None) -> AcousticModel:
        """Return the model re-estimated from noisy training frames, backed off to VTS.

        `then` is a normalisation that the test features undergo afterwards.
        """
        windows = self._combined_windows(environment)
        if then is not None:
            windows = as_float32((windows - then.offset[:, None]) / then.scale[:, None])
            environment = environment.renormalised(then)
        inputs = self._inputs(windows)
        fallback = self._back_off.adapt(environment)
        means, variances = (np.array(a, order="C") for a in (fallback.means, fallback.variances))
        for span in blocks(len(self._used), ROWS_AT_ONCE):
            used, counts = self._used[span], self._counts[span, None]
            from_frames = self._estimate_from_frames(inputs, span)
            evidence = np.where(counts > 2, counts, 0)
            trust = evidence / np.maximum(evidence + self.options.back_off, 1e-9)
            means[used] += trust * (from_frames.mean - means[used])
            variances[used] += trust * (from_frames.variance - variances[used])
        return self.updated(environment, means, variances)

    def _estimate_from_frames(self, inputs: Array, span: slice) -> _Moments:
        """Return the noisy moments of the used Gaussians `span`, corrected for sampling error.

        The kept frames are a sample, so their clean moments miss the model's. The share of that
        error which survives the noise is the regression slope of noisy on clean.
        """
        model, used = self.system.model, self._used[span]
        starts, counts = self._starts[span], self._counts[span]
        frames = slice(starts[0], starts[-1] + counts[-1])
        noisy = _moments(inputs[frames], counts)
        clean = _Moments(*(part[span] for part in self._clean))
        products = _group_means(inputs[frames] * self._clean_inputs[frames], counts)
        covariance = products - noisy.mean * clean.mean
        slope = (covariance / (clean.variance + 1e-6 * model.variances[used])).clip(0, 10)
        return _Moments(
            noisy.mean + slope * (model.means[used] - clean.mean),
            noisy.variance + slope**2 * (model.variances[used] - clean.variance),
        )

    def _combined_windows(self, environment: Environment) -> Array:
        """Return the training windows with channel and noise applied, (width, dim, frames)."""
        front_end, frames = self.system.front_end, self.frames
        bands, noise = environment.bands(front_end), self._noise_windows(environment, 16 * _BLOCK)
        combined = np.empty_like(frames.windows)
        for index, span in enumerate(blocks(len(frames.weights), _BLOCK)):
            speech = environment.through_channel(frames.windows[:, :, span])
            part = noise[:, :, index % 16 * _BLOCK :][:, :, : speech.shape[2]]
            combined[:, :, span] = add_noise(bands, speech, part, environment.exponent)
        if front_end.cmvn.means:
            # CMN again: noise moves each training speaker's mean differently.
            centre = front_end.context.left
            rises = (combined[centre] - environment.through_channel(frames.windows[centre])).T
            by_speaker = group_means(rises, frames.weights, self._speakers)
            by_speaker -= frames.weights @ rises / frames.weights.sum()
            sizes = np.bincount(self._speakers)[:, None]
            combined -= as_float32(by_speaker * sizes / (sizes + tuned.SPEAKER_MEAN_PRIOR))[
                self._speakers
            ].T
        return combined

    def _noise_windows(self, environment: Environment, count: int) -> Array:
        """Return `count` windows of noise around the environment's mean, (width, dim, count).

        They are real stretches of noise if the environment has a sample, or else Gaussian draws.
        """
        context, random = self.system.front_end.context, np.random.default_rng(0)
        variances = environment.noise_variance
        if environment.sample is None:  # only the noise's Gaussian is known
            streams = np.sqrt(variances)[:, :, None] * random.standard_normal(
                (*variances.shape, count)
            )
            windows = np.tensordot(np.linalg.pinv(context.filters), streams, 1)
        else:
            noise = environment.sample.noise - environment.sample.noise.mean(axis=0)
            starts = random.integers(len(noise), size=count)
            windows = noise[(np.arange(context.width)[:, None] + starts) % len(noise)].transpose(
                0, 2, 1
            )
            # The noise's drift between utterances is missing from the joined stretches.
            drift = variances[0] - np.tensordot(context.filters[0], windows, 1).var(axis=1)
            windows = windows + np.sqrt(drift.clip(0))[:, None] * random.standard_normal(
                windows.shape[1:]
            )
        return as_float32(windows + environment.noise_mean[:, None])

    def _inputs(self, windows: Array) -> Array:
        """Turn windows, (width, dim, frames), into the model's input, (frames, model dim)."""
        front_end = self.system.front_end
        return front_end.project(
            np.tensordot(front_end.context.filters, windows, 1).transpose(2, 0, 1)
        )


def _group_means(values: Array, counts: Indices) -> Array:
    """Return the mean of each consecutive group of rows, where `counts` has the groups' sizes."""
    sums = np.add.reduceat(values, np.cumsum(counts) - counts, dtype=np.float64)
    return np.asarray(sums / counts[:, None])


def _moments(inputs: Array, counts: Indices) -> _Moments:
    mean = _group_means(inputs, counts)
    return _Moments(mean, (_group_means(np.square(inputs), counts) - mean**2).clip(0))
