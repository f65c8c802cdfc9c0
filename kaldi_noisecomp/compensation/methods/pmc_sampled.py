"""This module implements PMC by Monte Carlo (Gales and Young's data-driven PMC)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32, blocks
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.mismatch import add_noise, gap_between, log_add
from kaldi_noisecomp.io.kaldi.model import AcousticModel

from .method import Method
from .pmc import PmcOptions, with_gain

_POINTS_AT_ONCE = 2048


@dataclass(frozen=True)
class SampledOptions(PmcOptions):
    """These options add the number of draws and their seed to those of PMC."""

    samples: int = setting(200, "draws per Gaussian", low=4, high=1_000_000)
    seed: int = setting(0, "seed of the draws", low=0, high=2**32)


class PmcSampled(Method):
    """This method draws samples of speech and noise, combines them and takes their moments."""

    Options = SampledOptions

    def prepare(self) -> None:
        """Make one set of draws for all Gaussians, so that sampling error favours none of them."""
        front_end = self.system.front_end
        shape = (2 * front_end.context.num_streams * front_end.dim, self.options.samples // 2)
        half = np.random.default_rng(self.options.seed).standard_normal(shape)
        if shape[1] >= shape[0]:  # enough draws to make them exactly uncorrelated
            half = np.linalg.qr(half.T)[0].T
        draws = np.hstack([half, -half])
        self._speech_draws, self._noise_draws = np.split(
            as_float32(draws / draws.std(axis=1)[:, None]), 2
        )

    def adapt(self, environment: Environment) -> AcousticModel:
        model, front_end = self.system.model, self.system.front_end
        environment = with_gain(environment, front_end, self.options.gain)
        noise = np.sqrt(environment.noise_variance).reshape(-1, 1) * self._noise_draws
        noise[: front_end.dim] += environment.noise_mean[:, None]
        deviations = np.sqrt(model.variances)[:, :, None]
        means, variances = np.empty_like(model.means), np.empty_like(model.variances)
        combine = self._with_deltas if self.system.lifting is None else self._with_lda
        for span in blocks(model.num_gaussians, max(1, _POINTS_AT_ONCE // noise.shape[1])):
            speech = model.means[span, :, None] + deviations[span] * self._speech_draws[: model.dim]
            noisy = combine(environment, speech, noise.reshape(-1, front_end.dim, noise.shape[1]))
            means[span], variances[span] = noisy.mean(axis=2), noisy.var(axis=2)
        return self.updated(environment, means, variances)

    def _with_deltas(self, environment: Environment, speech: Array, noise: Array) -> Array:
        """Combine draws of speech and noise for a delta model, (gaussians, model dim, draws).

        The deltas mix in proportion to each draw's shares.
        """
        bands, exponent = environment.bands(self.system.front_end), environment.exponent
        streams = speech.reshape(len(speech), *noise.shape)
        statics = environment.through_channel(streams[:, :1])
        dynamics = environment.dynamics_through_channel(streams[:, 1:])
        rise, share = log_add(gap_between(bands, noise[0], statics, exponent))
        statics += (bands.to_features / exponent) @ rise
        dynamics = dynamics + bands.to_features @ (
            share * (bands.to_bands @ (noise[1:] - dynamics))
        )
        return np.concatenate([statics, dynamics], axis=1).reshape(speech.shape)

    def _with_lda(self, environment: Environment, speech: Array, noise: Array) -> Array:
        """Combine draws of speech and noise for an LDA model, (gaussians, model dim, draws).

        Each draw is lifted to a whole window, which is combined frame by frame.
        """
        front_end, lifting = self.system.front_end, self.system.lifting
        assert lifting is not None and front_end.projection is not None
        from_frames = as_float32(np.kron(front_end.context.filters, np.eye(front_end.dim)))
        to_frames = as_float32(
            np.kron(np.linalg.inv(front_end.context.filters), np.eye(front_end.dim))
        )
        rest = lifting.offset[:, None] + lifting.residual @ self._speech_draws[speech.shape[1] :]
        frames = ((to_frames @ lifting.matrix) @ speech + to_frames @ rest).reshape(
            -1, *noise.shape
        )
        noisy = add_noise(
            environment.bands(front_end),
            environment.through_channel(frames),
            (to_frames @ noise.reshape(len(to_frames), -1)).reshape(noise.shape),
            environment.exponent,
        )
        change = (noisy - frames).reshape(len(speech), len(to_frames), -1)
        return as_float32(speech + (front_end.projection.matrix @ from_frames) @ change)
