"""This module keeps compensation from doing harm where there is hardly any noise to compensate.

A model's quiet Gaussians hold the noise of the training data already. docs/methods.md, "In quiet",
has the method.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import compensation as tuned
from kaldi_noisecomp.model.features.bands import DB_PER_LOG_POWER
from kaldi_noisecomp.model.system import System

from .environment import Environment

_INAUDIBLE = 30  # in log power


def excess_db(system: System, environment: Environment) -> float:
    """Return how far the noise rises above the training data's, as a mean over the bands."""
    bands = environment.bands(system.front_end)
    trained_in = environment.through_channel(system.training_noise[:, None])
    excess = bands.bands(environment.noise_mean[:, None]) - bands.bands(trained_in)
    return float(DB_PER_LOG_POWER * excess.clip(min=0).mean())


def is_quiet(system: System, environment: Environment) -> bool:
    """Tell whether the noise is no louder than in training. Under a scale that is no guide."""
    return environment.scale is None and excess_db(system, environment) < tuned.QUIET_DB


def without_noise(system: System, environment: Environment) -> Environment:
    level = environment.bands(system.front_end).level
    return replace(environment, noise_mean=environment.noise_mean - _INAUDIBLE * level)


def for_filterbanks(system: System, environment: Environment, usual_variance: Array) -> Environment:
    """Return a faint noise with no less than the Gaussians' `usual_variance`, (streams, dim).

    In quiet and under CMN, which has taken the channel out, there is nothing to compensate.
    """
    if system.front_end.cmvn.means and is_quiet(system, environment):
        silent = without_noise(system, environment)
        return replace(silent, channel=np.zeros_like(environment.channel), warp=None)
    share = np.interp(excess_db(system, environment), tuned.FAINT_DB, (tuned.FAINT_FLOOR, 0))
    if not share:
        return environment
    floor = share * usual_variance * system.front_end.bands.is_spectral
    return replace(environment, noise_variance=np.maximum(environment.noise_variance, floor))
