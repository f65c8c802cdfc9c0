"""This module attaches real test frames to each environment, for the data-driven methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from kaldi_noisecomp.base.arrays import evenly
from kaldi_noisecomp.base.constants import compensation as tuned
from kaldi_noisecomp.base.constants import estimation
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.compensation.estimation.estimator import is_enough
from kaldi_noisecomp.compensation.estimation.observation import Observation, pooled_sample
from kaldi_noisecomp.model.corpus.corpus import Corpus, Speaker

from .observer import Observer
from .source import EnvironmentSource


def with_sample(
    environment: Environment, speech: Sequence[Observation], noise: Sequence[Observation] = ()
) -> Environment:
    """Return the environment with a sample of real frames, if there are enough of them.

    The noise frames are those of `noise` if it has enough, or else of `speech`.
    """
    for seen in (noise, speech):
        if any(map(is_enough, seen)):
            return replace(environment, sample=pooled_sample(speech, seen))
    return environment


class SpeakerSamples:
    """This wrapper of a source attaches a sample of the speaker's frames to each environment.

    Where a speaker has several environments, each takes its noise frames from its own runs.
    """

    def __init__(self, source: EnvironmentSource, observer: Observer) -> None:
        self._source, self._observer = source, observer

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        environments = self._source.environments(speaker)
        speech, runs = list(self._observer.speaker(speaker).values()), environments.by_environment

        def sampled(environment: Environment) -> Environment:
            noise_runs = runs.get(environment, []) if len(runs) > 1 else []
            some = (noise_runs[index] for index in evenly(len(noise_runs), tuned.SAMPLE_RUNS))
            noise = [self._observer.run(speaker, k, run, estimation.MAX_FRAMES) for k, run in some]
            return with_sample(environment, speech, noise)

        return environments.changed(sampled)


class GlobalSamples:
    """This wrapper of a source attaches one sample of the whole corpus to each environment."""

    def __init__(self, source: EnvironmentSource, observer: Observer, corpus: Corpus) -> None:
        self._source, seen = source, observer.corpus(corpus)[0]
        self._sampled = cache(lambda environment: with_sample(environment, seen))

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        return self._source.environments(speaker).changed(self._sampled)
