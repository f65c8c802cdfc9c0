"""This module implements Matrouf and Gauvain's algorithm 2, for noisy training data.

The training frames get the test noise, and the test frames get the training noise.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kaldi_noisecomp.base.arrays import Array, blocks
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.mismatch import add_noise
from kaldi_noisecomp.compensation.environment.options import EstimateKind
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.features.cmvn import cmvn_stats

from .data_driven import DataDriven, DataDrivenOptions


@dataclass(frozen=True)
class DataDrivenBothOptions(DataDrivenOptions):
    """These options add the form of the training noise to those of `data-driven`."""

    training_noise: str = setting(
        "mean",
        "add the training noise's mean, or its frames one by one in a circle",
        choices=("mean", "frames"),
    )


class DataDrivenBoth(DataDriven):
    """This method works as `data-driven` does, and adds the training noise to the test features."""

    Options = DataDrivenBothOptions
    changes_features = True
    estimate_kind = EstimateKind(may_widen=False)  # the training noise goes into the features

    def prepare(self) -> None:
        super().prepare()
        noise = self.frames.noise
        if not len(noise):
            raise NoiseCompError(
                "the training alignments hold no stretch of silence to take the training noise "
                "from. Check --silence-phones, or use data-driven."
            )
        is_mean = self.options.training_noise == "mean"
        self._training_noise = noise.mean(axis=0, keepdims=True) if is_mean else noise

    def adapt(self, environment: Environment) -> AcousticModel:
        environment, front_end = self._settled(environment), self.system.front_end
        assert environment.sample is not None
        combined = self._with_training_noise(environment, environment.sample.frames)
        then = front_end.cmvn.normalisation(cmvn_stats([combined], front_end.dim))
        return self.reestimate(environment, then)

    def feature_transform(self, environment: Environment) -> Callable[[Array], Array]:
        settled = self._settled(environment)
        return lambda statics: self._with_training_noise(settled, statics)

    def _settled(self, environment: Environment) -> Environment:
        """Return the environment of algorithm 2, with the measured noise and an iterated channel.

        The refined noise estimate is not used, as it assumes clean training data.
        """
        sample = environment.sample
        if sample is None:
            raise NoiseCompError(
                "data-driven-both needs test frames. Estimate the environment with this method."
            )
        spread = self.system.front_end.context.streams(sample.noise).var(axis=0) + 1e-6
        environment = replace(
            environment, noise_mean=sample.noise.mean(axis=0), noise_variance=spread
        )
        return self.with_iterated_channel(
            environment, lambda trial: self._with_training_noise(trial, sample.frames).mean(axis=0)
        )

    def _with_training_noise(self, environment: Environment, statics: Array) -> Array:
        """Return `statics`, (frames, dim), plus the training noise after the test channel."""
        bands, combined = environment.bands(self.system.front_end), np.empty_like(statics)
        noise = environment.through_channel(self._training_noise.T)
        for span in blocks(len(statics), 1 << 14):
            circular = noise[:, np.arange(span.start, span.stop) % noise.shape[1]]
            combined[span] = add_noise(bands, statics[span].T, circular, environment.exponent).T
        return combined
