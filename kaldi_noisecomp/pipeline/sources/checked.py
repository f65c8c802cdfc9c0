"""A warning for an environment that fits the data worse than none.

It judges the environment and not the method: the papers' approximations can lower the likelihood
of clean speech a little with nothing amiss.
"""

from __future__ import annotations

import logging

import numpy as np

from ...arrays import Array, evenly
from ...environment.estimator import Estimator
from ...environment.timeline import SpeakerEnvironments
from ...frontend.corpus import Speaker
from ..options import AdaptationConfig
from .source import EnvironmentSource

log = logging.getLogger(__name__)

_FRAMES = 400
_UTTERANCES = 8
_TOLERATED_LOSS = 0.5
_STANDARD_ERRORS = 2


class FitChecked:
    """Tries each speaker's first environment on a sample of its frames."""

    def __init__(
        self, source: EnvironmentSource, estimator: Estimator, config: AdaptationConfig
    ) -> None:
        self._source, self._estimator, self._suspect = source, estimator, _suspect(config)

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        found = self._source.environments(speaker)
        for environment, keys in list(found.utterances_of.items())[:1]:
            keys = [keys[index] for index in evenly(len(keys), _UTTERANCES)]
            each = _FRAMES // len(keys)
            seen = [self._estimator.observe(speaker.normalised(key), each) for key in keys]
            gains = self._estimator.likelihood_gains(environment, seen)
            if len(gains) >= _FRAMES // 10 and _is_loss(gains):
                log.warning(
                    "adaptation lowers the log-likelihood of '%s' by %.1f a frame; %s",
                    *(speaker.name, -gains.mean(), self._suspect),
                )
        return found


def _is_loss(gains: Array) -> bool:
    chance = _STANDARD_ERRORS * gains.std() / np.sqrt(len(gains))
    return bool(gains.mean() < -_TOLERATED_LOSS - chance)


def _suspect(config: AdaptationConfig) -> str:
    options, estimation = config.adaptation, config.estimation
    if options.environments:
        return f"check that {options.environments} was estimated on this data"
    if options.per == "global":
        return "one environment does not suit this speaker, so try --per speaker"
    if estimation.channel != "ml" or not estimation.refine_iters:
        return "the defaults of --channel and --refine-iters would fit better"
    return "check --mfcc-config"
