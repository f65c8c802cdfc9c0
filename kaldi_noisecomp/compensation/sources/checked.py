"""This module warns of an environment that fits the data worse than no adaptation does.

It judges the environment and not the method: the papers' approximations can lower the likelihood
of clean speech a little with nothing amiss.
"""

from __future__ import annotations

import logging

import numpy as np

from kaldi_noisecomp.base.arrays import Array, evenly
from kaldi_noisecomp.base.constants import estimation as tuned
from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.model.corpus.corpus import Speaker

from .observer import Observer
from .source import EnvironmentSource

log = logging.getLogger(__name__)


class FitChecked:
    """This wrapper of a source tries each speaker's first environment on a sample of its frames."""

    def __init__(self, source: EnvironmentSource, observer: Observer, config: JobConfig) -> None:
        self._source, self._observer, self._suspect = source, observer, _suspect(config)

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        environments = self._source.environments(speaker)
        for environment, runs in list(environments.by_environment.items())[:1]:
            runs = [runs[index] for index in evenly(len(runs), tuned.CHECKED_RUNS)]
            seen = [
                self._observer.run(speaker, *run, tuned.CHECKED_FRAMES // len(runs)) for run in runs
            ]
            gains = self._observer.estimator.likelihood_gains(environment, seen)
            if len(gains) >= tuned.CHECKED_FRAMES // 10 and _is_loss(gains):
                log.warning(
                    "adaptation lowers the log-likelihood of '%s' by %.1f a frame; %s",
                    *(speaker.name, -gains.mean(), self._suspect),
                )
        return environments


def _is_loss(gains: Array) -> bool:
    """Tell whether the mean log-likelihood falls by more than tolerance and chance allow."""
    chance = tuned.STANDARD_ERRORS * gains.std() / np.sqrt(len(gains))
    return bool(gains.mean() < -tuned.TOLERATED_LOSS - chance)


def _suspect(config: JobConfig) -> str:
    """Return the advice for the warning, which names the likeliest cause of a poor fit."""
    options, estimation = config.adaptation, config.estimation
    if options.environments:
        return f"check that {options.environments} was estimated on this data"
    if options.per == "global":
        return "one environment does not suit this speaker, so try --per speaker"
    if estimation.channel != "ml" or not estimation.refine_iters:
        return "the defaults of --channel and --refine-iters would fit better"
    return "check --mfcc-config"
