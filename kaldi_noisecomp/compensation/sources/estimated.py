"""This module estimates environments from the data: one in all, or per speaker or utterance."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from kaldi_noisecomp.base.constants import estimation as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.storage import GLOBAL_KEY
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.compensation.estimation.estimator import NoEstimateError, is_enough
from kaldi_noisecomp.model.corpus.corpus import Corpus, Speaker
from kaldi_noisecomp.model.system import System

from .digital_silence import silence_gaussians
from .observer import Observer
from .source import OneForAll, warn_of_fallback


class GlobalEstimate(OneForAll):
    """This source estimates one environment for all speakers, from a sample of the corpus."""

    def __init__(self, observer: Observer, system: System, corpus: Corpus) -> None:
        seen, normalisation = observer.corpus(corpus)
        try:
            (environment,) = observer.estimator.estimate([seen], normalisation)
        except NoEstimateError as error:
            warn_of_fallback(GLOBAL_KEY, error)
            super().__init__(None)
        else:
            rows = silence_gaussians(system, corpus.spread(len(seen)))
            super().__init__(replace(environment, digital_silence=rows))


class SpeakerEstimate:
    """This source estimates one environment for all of a speaker's frames."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def pooled(self, speaker: Speaker) -> Environment:
        """Estimate the speaker's one environment.

        This raises `NoEstimateError` where `environments` would fall back to the unadapted model.
        """
        seen = list(self._observer.speaker(speaker).values())
        return self._observer.estimator.estimate([seen], speaker.normalisation)[0]

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        try:
            return OneForAll(self.pooled(speaker)).environments(speaker)
        except NoEstimateError as error:
            warn_of_fallback(speaker.name, error)
            return OneForAll(None).environments(speaker)


class UtteranceEstimate:
    """This source estimates a noise for each utterance, and one channel for the speaker.

    An utterance that allows no estimate gets `fallback`.
    """

    def __init__(self, observer: Observer, fallback: Environment | None = None) -> None:
        self._observer, self._fallback = observer, fallback

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        by_key = dict(self._estimates(speaker))
        return SpeakerEnvironments.by_utterance(speaker.name, speaker.lengths, by_key)

    def _estimates(self, speaker: Speaker) -> Iterator[tuple[str, Environment | None]]:
        joint = self._joint(speaker)
        for key in speaker.utterances:
            try:
                yield key, joint.get(key) or self._alone(speaker, key, joint)
            except NoEstimateError as error:
                if self._fallback is None:
                    warn_of_fallback(key, error)
                yield key, self._fallback

    def _joint(self, speaker: Speaker) -> dict[str, Environment]:
        """Estimate a sample of the utterances together, which settles the speaker's channel.

        The result is empty if that fails.
        """
        seen = {key: one for key, one in self._observer.speaker(speaker).items() if is_enough(one)}
        with suppress(NoEstimateError):
            if stretches := [[one] for one in seen.values()]:
                estimates = self._observer.estimator.estimate(stretches, speaker.normalisation)
                return dict(zip(seen, estimates, strict=True))
        return {}

    def _alone(self, speaker: Speaker, key: str, joint: dict[str, Environment]) -> Environment:
        """Estimate one more utterance: only its noise if `joint` has the channel, or else all."""
        seen = self._observer.utterance(speaker, key, tuned.MAX_FRAMES)
        estimator = self._observer.estimator
        if joint:
            return estimator.estimate_noise(seen, next(iter(joint.values())))
        return estimator.estimate([[seen]], speaker.normalisation)[0]
