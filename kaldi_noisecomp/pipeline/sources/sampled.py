"""Real test frames beside each environment, for the data-driven methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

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
    """The speech is the speaker's. An environment of one utterance gets that one's noise."""

    def __init__(self, source: EnvironmentSource, observer: Observer) -> None:
        self._source, self._observer = source, observer

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        found, sampled = self._source.environments(speaker), {}
        speech = list(self._observer.speaker(speaker).values())
        for environment, keys in found.utterances_of.items():
            own = [self._observer.utterance(speaker, key) for key in keys if len(keys) == 1]
            sampled[environment] = with_sample(environment, speech, own)
        return found.replaced(sampled)


class GlobalSamples:
    def __init__(self, source: EnvironmentSource, observer: Observer, corpus: Corpus) -> None:
        self._source, seen = source, observer.corpus(corpus)[0]
        self._sampled = cache(lambda environment: with_sample(environment, seen))

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        found = self._source.environments(speaker)
        return found.replaced({one: self._sampled(one) for one in found.utterances_of})
