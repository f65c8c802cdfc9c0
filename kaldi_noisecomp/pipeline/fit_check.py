"""A warning for an environment that fits the data worse than none.

It judges the environment and not the method: the papers' approximations can lower the likelihood
of clean speech a little with nothing amiss.
"""

from __future__ import annotations

import logging

import numpy as np

from ..arrays import evenly
from ..environment.environment import Environment
from ..environment.estimator import Estimator
from ..frontend.corpus import Speaker
from .options import Recipe

log = logging.getLogger(__name__)

_FRAMES = 400
_UTTERANCES = 8
_TOLERATED_LOSS = 0.5
_STANDARD_ERRORS = 2


def warn_if_worse(
    estimator: Estimator,
    environment: Environment,
    speaker: Speaker,
    keys: list[str],
    recipe: Recipe,
) -> None:
    """On a sample of the frames of those utterances."""
    keys = [keys[index] for index in evenly(len(keys), _UTTERANCES)]
    seen = [estimator.observe(speaker.normalised(key), _FRAMES // len(keys)) for key in keys]
    gains = estimator.likelihood_gains(environment, seen)
    if len(gains) < _FRAMES // 10:
        return
    if gains.mean() < -_TOLERATED_LOSS - _STANDARD_ERRORS * gains.std() / np.sqrt(len(gains)):
        log.warning(
            "adaptation lowers the log-likelihood of '%s' by %.1f a frame; %s",
            *(speaker.name, -gains.mean(), _suspect(recipe)),
        )


def _suspect(recipe: Recipe) -> str:
    options, estimation = recipe.adaptation, recipe.estimation
    if options.environments:
        return f"check that {options.environments} was estimated on this data"
    if options.per == "global":
        return "one environment does not suit this speaker, so try --per speaker"
    if estimation.channel != "ml" or not estimation.refine_iters:
        return "the defaults of --channel and --refine-iters would fit better"
    return "check --mfcc-config"
