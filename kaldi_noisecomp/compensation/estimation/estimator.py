"""This module estimates environments from observed frames, with no transcript and no decoding."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.constants import estimation as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.options import EstimateKind, EstimationOptions
from kaldi_noisecomp.model.features.bands import DB_PER_LOG_POWER
from kaldi_noisecomp.model.features.cmvn import Normalisation
from kaldi_noisecomp.model.gaussians.likelihoods import (
    frame_moments,
    likelihood_rows,
    mixture_likelihoods,
)
from kaldi_noisecomp.model.system import System

from .channel import match_level, match_means
from .observation import Observation, observe
from .refinement import Free, refine
from .ubm import merge_into_ubm


class NoEstimateError(NoiseCompError):
    """The frames allow no estimate of the environment."""


class Estimator:
    """An estimator fits environments to frames by maximum likelihood, under a UBM of the model."""

    def __init__(self, system: System, options: EstimationOptions, kind: EstimateKind) -> None:
        self.front_end, self.options, self._kind = system.front_end, options, kind
        merged = merge_into_ubm(system, tuned.UBM_SIZE)
        self.ubm = merged._replace(is_averaged=kind.is_averaged)
        is_ml = options.channel == "ml"
        self._free = Free(is_ml, is_ml and self.front_end.cmvn.variances, is_ml and options.warp)
        within = self.ubm.variances @ self.ubm.weights
        self._variance_floor = (
            tuned.VARIANCE_FLOOR * within.min(axis=0) * self.front_end.bands.is_spectral + 1e-8
        )

    def observe(
        self,
        statics: Array,
        usable: Indices,
        max_frames: int,
        silence: Array | None = None,
        recording: Array | None = None,
    ) -> Observation:
        """Sample an utterance's frames and choose its noise frames, as `--noise-from` says."""
        first_ms = self.options.first_ms if self.options.noise_from == "first" else None
        return observe(statics, usable, self.front_end, max_frames, first_ms, silence, recording)

    def estimate(
        self,
        stretches: Sequence[Sequence[Observation]],
        normalisation: Normalisation,
        may_warp: bool = True,
    ) -> list[Environment]:
        """Estimate an environment for each stretch of utterances. They share all but the noise."""
        options, ubm = self.options, self.ubm
        frames = [_frames_of(stretch) for stretch in stretches]
        noises = [np.concatenate([seen.noise for seen in stretch]) for stretch in stretches]
        observed_mean = np.concatenate([streams[:, 0] for streams in frames]).mean(axis=0)
        pooled = Environment(
            np.zeros(self.front_end.dim),
            np.concatenate([noise[:, 0] for noise in noises]).mean(axis=0),
            np.concatenate(list(map(_squared_deviations, noises))).mean(axis=0)
            + self._variance_floor,
            options.exponent,
            normalisation=normalisation,
        )
        bands = pooled.bands(self.front_end)
        match = match_means if options.channel == "iterative" else match_level
        if options.channel != "none":
            pooled = replace(pooled, channel=match(ubm, bands, pooled, observed_mean))
        starts = [replace(pooled, noise_mean=noise[:, 0].mean(axis=0)) for noise in noises]
        moments, free = list(map(self.moments, frames)), self._free._replace(warp=False)
        iterations, warp_iterations = options.refine_iters, tuned.WARP_ITERATIONS
        if widened := self._widened(starts, np.concatenate(frames).var(axis=0)):
            starts, free, warp_iterations = widened, free._replace(scale=True), 2 * warp_iterations
        if free.scale:  # the scale starts far from its answer, and each step is bounded
            iterations *= 2
        # A warp that starts sooner takes on the noise's work, and pulls weak speech onto pauses.
        unwarped = self._refined(starts, moments, iterations, free)
        warps = may_warp and self._free.warp
        return self.refit(unwarped, moments, min(iterations, warp_iterations) * warps)

    def estimate_noise(self, seen: Observation, speaker: Environment) -> Environment:
        """Estimate the noise of one more utterance, keeping the channel of `speaker`."""
        moments = self.moments(_frames_of([seen]))
        start = replace(speaker, noise_mean=seen.noise[:, 0].mean(axis=0))
        return self.refit_noise(start, moments, self.options.refine_iters, speaker.noise_variance)

    def refit_noise(
        self, start: Environment, moments: Array, iterations: int, usual_variance: Array
    ) -> Environment:
        """Run EM steps on the noise alone, drawing its variance toward the `usual_variance`."""
        return self._refined([start], [moments], iterations, Free(), usual_variance)[0]

    def refit(
        self,
        environments: Sequence[Environment],
        moments: Sequence[Array],
        iterations: int,
        channel_anchor: Array | None = None,
    ) -> list[Environment]:
        """Run more EM steps on environments that share a channel, each on its frames' `moments`."""
        free = self._free._replace(scale=environments[0].scale is not None)
        return self._refined(environments, moments, iterations, free, None, channel_anchor)

    def rows(self, environments: Sequence[Environment]) -> list[Array]:
        """Return the UBM's `likelihood_rows` in each of a speaker's environments."""
        bands, ubm = environments[0].bands(self.front_end), self.ubm
        heard = (ubm.predict(bands, environment)[:2] for environment in environments)
        return [likelihood_rows(ubm.weights, *gaussians) for gaussians in heard]

    def likelihood_gains(self, environment: Environment, seen: Sequence[Observation]) -> Array:
        """Return what adapting to `environment` adds to each frame's log-likelihood, (frames,)."""
        ubm = self.ubm
        moments = self.moments(np.concatenate([one.streams for one in seen]))
        clean = [part.transpose(2, 0, 1) for part in (ubm.means, ubm.variances)]
        before = mixture_likelihoods(likelihood_rows(ubm.weights, *clean), moments)
        return as_float32(mixture_likelihoods(self.rows([environment])[0], moments) - before)

    def moments(self, streams: Array) -> Array:
        """Return the `frame_moments` of (frames, streams, dim), for the UBM's streams only."""
        kept = streams[:, : len(self.ubm.means)]
        return frame_moments(as_float32(kept).reshape(len(kept), kept.shape[1] * kept.shape[2]))

    def _widened(self, starts: list[Environment], variances: Array) -> list[Environment] | None:
        """Return `starts` with a scale if the training data was noisier than the frames, or None.

        Noise narrows the range of the features, so no noise can widen such a model, but a scale
        can. `variances` are those of all the frames, (streams, dim).
        """
        if not (self._kind.may_widen and self._free.channel and self.options.refine_iters):
            return None
        bands, ubm = self.front_end.bands, self.ubm
        levels = bands.level_weights @ (ubm.means[0] - ubm.centre[:, None])
        if DB_PER_LOG_POWER * np.sqrt(levels**2 @ ubm.weights) >= tuned.CLEAN_RANGE_DB:
            return None
        is_spectral = bands.is_spectral
        excess = np.where(is_spectral, variances[0] / ubm.spread + 1e-10, 1)
        if np.log(excess[is_spectral]).mean() <= np.log(tuned.USUAL_EXCESS):
            return None
        scale = np.sqrt(excess).clip(*tuned.SCALE_LIMITS)
        channel = starts[0].channel - (scale - 1) * ubm.centre
        # What the training noise masked is unknown, and a noise that varies widely says so.
        wide = variances + self._variance_floor
        return [replace(one, channel=channel, scale=scale, noise_variance=wide) for one in starts]

    def _refined(
        self,
        starts: Sequence[Environment],
        moments: Sequence[Array],
        iterations: int,
        free: Free,
        variance_anchor: Array | None = None,
        channel_anchor: Array | None = None,
    ) -> list[Environment]:
        """Call `refine`, and turn any numerical failure into `NoEstimateError`."""
        bands, anchors = starts[0].bands(self.front_end), (variance_anchor, channel_anchor)
        try:
            with np.errstate(all="ignore"):  # an Environment refuses whatever is not finite
                return refine(self.ubm, bands, starts, moments, iterations, free, *anchors)
        except (np.linalg.LinAlgError, NoiseCompError) as error:
            raise NoEstimateError("the estimate diverged") from error


def is_enough(seen: Observation) -> bool:
    """Tell whether an observation has enough frames, and some noise, for an estimate."""
    return len(seen.streams) >= tuned.MIN_FRAMES and len(seen.noise) > 0


def _frames_of(stretch: Sequence[Observation]) -> Array:
    """Join the frames of a stretch's observations, or raise if they allow no estimate."""
    count = sum(len(seen.streams) for seen in stretch)
    if count < tuned.MIN_FRAMES:
        raise NoEstimateError(
            f"{count} frames hold any sound, and an estimate needs at least {tuned.MIN_FRAMES}"
        )
    if not any(len(seen.noise) for seen in stretch):
        raise NoEstimateError("the noise recording holds no sound")
    return np.concatenate([seen.streams for seen in stretch])


def _squared_deviations(noise: Array) -> Array:
    """Return the squared deviations of noise frames from their mean, (frames, streams, dim).

    Stationary noise has a static mean, and dynamic means of zero.
    """
    deviations = noise.copy()
    deviations[:, 0] -= noise[:, 0].mean(axis=0)
    return np.square(deviations)
