"""Real test frames beside each environment, for the data-driven methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ...arrays import evenly
from ...constants import compensation as tuned
from ...constants import estimation as estimation
from ...environment.environment import Environment
from ...environment.estimator import is_enough
from ...environment.observation import Observation, pooled_sample
from ...environment.timeline import SpeakerEnvironments
from ...frontend.corpus import Corpus, Speaker
from ..observer import Observer
from .source import EnvironmentSource


def with_sample(
    environment: Environment, speech: Sequence[Observation], noise: Sequence[Observation] = ()
) -> Environment:
    """The noise frames are those of `noise` if it has enough, or else of `speech`."""
    for seen in (noise, speech):
        if any(map(is_enough, seen)):
            return replace(environment, sample=pooled_sample(speech, seen))
    return environment


class SpeakerSamples:
    """The speech is the speaker's. Of several environments, each gets its own noise."""

    def __init__(self, source: EnvironmentSource, observer: Observer) -> None:
        self._source, self._observer = source, observer

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        found = self._source.environments(speaker)
        speech, runs = list(self._observer.speaker(speaker).values()), found.by_environment

        def sampled(environment: Environment) -> Environment:
            own = runs.get(environment, []) if len(runs) > 1 else []
            some = (own[index] for index in evenly(len(own), tuned.SAMPLE_RUNS))
            noise = [self._observer.run(speaker, k, run, estimation.MAX_FRAMES) for k, run in some]
            return with_sample(environment, speech, noise)

        return found.changed(sampled)


class GlobalSamples:
    def __init__(self, source: EnvironmentSource, observer: Observer, corpus: Corpus) -> None:
        self._source, seen = source, observer.corpus(corpus)[0]
        self._sampled = cache(lambda environment: with_sample(environment, seen))

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        return self._source.environments(speaker).changed(self._sampled)
