"""From observed frames to environments, with no transcript and no decoding."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, single
from ..errors import NoiseCompError
from ..frontend.bands import DB_PER_LOG_POWER
from ..frontend.cmvn import Normalisation
from ..frontend.system import System
from ..gmm.likelihoods import frame_moments, likelihood_rows, mixture_likelihoods
from .background import merge_background
from .channel import match_level, match_means
from .environment import Environment
from .observation import Observation, observe
from .options import EstimationOptions
from .refinement import Free, refine

MIN_FRAMES = 10
MAX_FRAMES = 10_000
"""Per estimate: 100 seconds settle a few hundred parameters, and more would only cost time."""

_BACKGROUND_SIZE = 128
_VARYING_NOISE_DB = 4.5


class NoEstimateError(NoiseCompError):
    """The frames allow no estimate of the environment."""


class Estimator:
    def __init__(self, system: System, options: EstimationOptions) -> None:
        self.front_end, self.options = system.front_end, options
        self.background = merge_background(system, _BACKGROUND_SIZE)
        within = self.background.variances @ self.background.weights
        self._variance_floor = 1e-3 * within.min(axis=0) * self.front_end.bands.is_spectral + 1e-8

    def observe(
        self,
        statics: Array,
        max_frames: int = MAX_FRAMES,
        silence: Array | None = None,
        recording: Array | None = None,
    ) -> Observation:
        first_ms = self.options.first_ms if self.options.noise_from == "first" else None
        return observe(statics, self.front_end, max_frames, first_ms, silence, recording)

    def estimate(
        self, stretches: Sequence[Sequence[Observation]], normalisation: Normalisation
    ) -> list[Environment]:
        """One environment per stretch of utterances: each its own noise, all one channel."""
        options, background = self.options, self.background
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
            pooled = replace(pooled, channel=match(background, bands, pooled, observed_mean))
        is_ml = options.channel == "ml"
        free = Free(is_ml, is_ml and self.front_end.cmvn.variances, is_ml and options.warp)
        starts = [replace(pooled, noise_mean=noise[:, 0].mean(axis=0)) for noise in noises]
        # The scale starts far from its answer and moves by a bounded factor a step.
        iterations = options.refine_iters * (2 if free.scale else 1)
        return self._refined(starts, frames, iterations, free)

    def estimate_noise(self, seen: Observation, speaker: Environment) -> Environment:
        """The noise of one more utterance, under a speaker's known channel."""
        frames = [_frames_of([seen])]
        start = replace(speaker, noise_mean=seen.noise[:, 0].mean(axis=0))
        iterations, anchor = self.options.refine_iters, speaker.noise_variance
        return self._refined([start], frames, iterations, Free(), anchor)[0]

    def likelihood_gains(self, environment: Environment, seen: Sequence[Observation]) -> Array:
        """What `environment` adds to each frame's log-likelihood, (frames,)."""
        background = self.background
        moments = self._moments(np.concatenate([one.streams for one in seen]))
        heard = background.predict(environment.bands(self.front_end), environment)[:2]
        clean = [part.transpose(2, 0, 1) for part in (background.means, background.variances)]
        after, before = (
            mixture_likelihoods(likelihood_rows(background.weights, *gaussians), moments)
            for gaussians in (heard, clean)
        )
        return single(after - before)

    def _moments(self, streams: Array) -> Array:
        kept = streams[:, : len(self.background.means)]
        return frame_moments(single(kept).reshape(len(kept), kept.shape[1] * kept.shape[2]))

    def noise_varies(self, seen: Sequence[Observation], normalisation: Normalisation) -> bool:
        """Whether the utterances' noise spectra differ too much for one model."""
        return self.noise_spread_db(seen, normalisation) > _VARYING_NOISE_DB

    def noise_spread_db(self, seen: Sequence[Observation], normalisation: Normalisation) -> float:
        means = [one.noise[:, 0].mean(axis=0) for one in seen if is_enough(one)]
        if len(means) < 2:
            return 0.0
        spectra = self.front_end.bands.for_speaker(normalisation).bands(np.transpose(means))
        return float(DB_PER_LOG_POWER * np.sqrt(spectra.var(axis=1, ddof=1).mean()))

    def _refined(
        self,
        starts: list[Environment],
        frames: list[Array],
        iterations: int,
        free: Free,
        anchor: Array | None = None,
    ) -> list[Environment]:
        moments = list(map(self._moments, frames))
        bands = starts[0].bands(self.front_end)
        try:
            with np.errstate(all="ignore"):  # an Environment refuses whatever is not finite
                return refine(self.background, bands, starts, moments, iterations, free, anchor)
        except (np.linalg.LinAlgError, NoiseCompError) as error:
            raise NoEstimateError("the estimate diverged") from error


def is_enough(seen: Observation) -> bool:
    return len(seen.streams) >= MIN_FRAMES and len(seen.noise) > 0


def _frames_of(stretch: Sequence[Observation]) -> Array:
    count = sum(len(seen.streams) for seen in stretch)
    if count < MIN_FRAMES:
        raise NoEstimateError(
            f"{count} frames hold any sound, and an estimate needs at least {MIN_FRAMES}"
        )
    if not any(len(seen.noise) for seen in stretch):
        raise NoEstimateError("the noise recording holds no sound")
    return np.concatenate([seen.streams for seen in stretch])


def _squared_deviations(noise: Array) -> Array:
    """Stationary noise has a static mean, and dynamic means of zero."""
    deviations = noise.copy()
    deviations[:, 0] -= noise[:, 0].mean(axis=0)
    return np.square(deviations)
