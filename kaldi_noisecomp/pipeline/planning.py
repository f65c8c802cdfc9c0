"""Which environment each utterance is heard in."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import evenly
from ..environment.environment import Environment
from ..environment.estimator import MAX_FRAMES, Estimator, NoEstimateError, is_enough
from ..environment.observation import Observation, pooled_sample
from ..environment.storage import (
    GLOBAL_KEY,
    is_environment_matrix,
    read_environment_matrix,
    read_environments,
)
from ..errors import NoiseCompError
from ..frontend.cmvn import Normalisation
from ..frontend.corpus import Corpus, Speaker
from ..frontend.system import System
from .fit_check import warn_if_worse
from .noise_sources import NoiseSources
from .options import Recipe

log = logging.getLogger(__name__)

_SPEAKER_UTTERANCES = 40
_GLOBAL_UTTERANCES = 200


class Assignment(NamedTuple):
    """Utterances of one speaker that share an environment; None means the unadapted model."""

    key: str
    speaker: str
    lengths: dict[str, int]
    """The frames of each utterance."""
    environment: Environment | None
    is_fallback: bool = False


class Planner:
    def __init__(self, system: System, corpus: Corpus, recipe: Recipe) -> None:
        self._corpus, self._recipe, self._options = corpus, recipe, recipe.adaptation
        self._is_needed = recipe.method.needs_environment
        self._given: dict[str, Environment | None] = {}
        self._global: Environment | None = None
        if not self._is_needed:
            return
        self._estimator = Estimator(system, recipe.estimation)
        self._sources = NoiseSources(system, self._options)
        if missing := self._sources.check_covers(corpus.data.utterances):
            log.warning(
                "%d utterances have no alignment; their quiet frames are the noise", missing
            )
        if self._options.environments:
            self._given = self._read_given(self._options.environments)
        elif self._options.per == "global":
            self._global = self._estimate_global()

    def plan(self, speaker: Speaker) -> list[Assignment]:
        """Reads every utterance, so bad features are found before anything is written."""
        lengths = {key: len(speaker.features(key)) for key in speaker.utterances}
        speaker.normalisation  # noqa: B018 - likewise for the CMVN statistics
        per = self._options.per
        if not self._is_needed:
            found: dict[str, Environment | None] = dict.fromkeys(lengths)
        elif self._options.environments:
            found = self._look_up(speaker)
        elif per == "global":
            found = dict.fromkeys(lengths, self._global)
        else:
            found = self._estimate(speaker)
        if first := found[speaker.utterances[0]]:
            alike = [key for key, environment in found.items() if environment is first]
            warn_if_worse(self._estimator, first, speaker, alike, self._recipe)
        if self._options.is_keyed_by_utterance:
            groups = {key: {key: length} for key, length in lengths.items()}
        else:
            groups = {GLOBAL_KEY if per == "global" else speaker.name: lengths}
        environments = [found[next(iter(group))] for group in groups.values()]
        return [
            Assignment(key, speaker.name, group, environment, self._is_needed and not environment)
            for (key, group), environment in zip(groups.items(), environments, strict=True)
        ]

    def _observe(self, speaker: Speaker, key: str, max_frames: int) -> Observation:
        sources = self._sources
        silence, recording = sources.silence(speaker, key), sources.recording(speaker, key)
        return self._estimator.observe(speaker.normalised(key), max_frames, silence, recording)

    def _observe_speaker(self, speaker: Speaker) -> dict[str, Observation]:
        keys = [speaker.utterances[i] for i in evenly(len(speaker.utterances), _SPEAKER_UTTERANCES)]
        return {key: self._observe(speaker, key, MAX_FRAMES // len(keys)) for key in keys}

    def _with_sample(
        self, environment: Environment, speech: list[Observation], noise: list[Observation]
    ) -> Environment:
        if not (self._recipe.method.needs_training_frames and any(map(is_enough, noise))):
            return environment
        return replace(environment, sample=pooled_sample(speech, noise))

    def _pooled(
        self, name: str, seen: list[Observation], normalisation: Normalisation
    ) -> Environment | None:
        try:
            return self._with_sample(self._estimator.estimate([seen], normalisation)[0], seen, seen)
        except NoEstimateError as error:
            _warn_of_fallback(name, error)
            return None

    def _observe_corpus(self) -> tuple[list[Observation], Normalisation]:
        count = min(_GLOBAL_UTTERANCES, len(self._corpus.data.utterances))
        seen, normalisations = [], []
        for speaker, key in self._corpus.spread(count):
            seen.append(self._observe(speaker, key, MAX_FRAMES // count))
            normalisations.append(speaker.normalisation)
        return seen, Normalisation(*np.median(normalisations, axis=0))

    def _estimate_global(self) -> Environment | None:
        return self._pooled(GLOBAL_KEY, *self._observe_corpus())

    def _estimate(self, speaker: Speaker) -> dict[str, Environment | None]:
        seen = self._observe_speaker(speaker)
        if self._options.per == "utterance":
            return dict(self._each_utterance(speaker, seen, None))
        pooled = self._pooled(speaker.name, list(seen.values()), speaker.normalisation)
        if pooled and self._estimator.noise_varies(list(seen.values()), speaker.normalisation):
            if self._options.track_noise:
                return dict(self._each_utterance(speaker, seen, pooled))
            log.warning(
                "the utterances of '%s' differ in noise; --per utterance would fit them better",
                speaker.name,
            )
        return dict.fromkeys(speaker.utterances, pooled)

    def _each_utterance(
        self, speaker: Speaker, seen: dict[str, Observation], fallback: Environment | None
    ) -> Iterator[tuple[str, Environment | None]]:
        """Each utterance has its own noise; the channel is the speaker's."""
        usable = {key: one for key, one in seen.items() if is_enough(one)}
        joint: dict[str, Environment] = {}
        try:
            if usable:
                stretches = [[one] for one in usable.values()]
                estimates = self._estimator.estimate(stretches, speaker.normalisation)
                joint = dict(zip(usable, estimates, strict=True))
        except NoEstimateError:
            pass  # each utterance is tried by itself below
        for key in speaker.utterances:
            one = seen[key] if key in joint else self._observe(speaker, key, MAX_FRAMES)
            try:
                if key in joint:
                    environment = joint[key]
                elif joint:
                    environment = self._estimator.estimate_noise(one, next(iter(joint.values())))
                else:
                    environment = self._estimator.estimate([[one]], speaker.normalisation)[0]
                yield key, self._with_sample(environment, list(seen.values()), [one])
            except NoEstimateError as error:
                if fallback is None:
                    _warn_of_fallback(key, error)
                yield key, fallback

    def _read_given(self, name: str) -> dict[str, Environment | None]:
        front_end, exponent = self._corpus.front_end, self._recipe.estimation.exponent
        is_matrix = is_environment_matrix(name)
        given: dict[str, Environment | None] = (
            {GLOBAL_KEY: read_environment_matrix(name, front_end.dim)}
            if is_matrix
            else read_environments(name)
        )
        for key, environment in given.items():
            if environment is not None:
                try:
                    environment.check_fits(front_end)
                except NoiseCompError as error:
                    raise NoiseCompError(f"{name} ('{key}'): {error}") from error
                if "exponent" in self._recipe.given:
                    environment = replace(environment, exponent=exponent)
                given[key] = (
                    environment if self._recipe.estimation.warp else replace(environment, warp=None)
                )
        if self._options.per == "global" and (shared := given.get(GLOBAL_KEY)):
            seen, normalisation = self._observe_corpus()
            shared = replace(shared, normalisation=shared.normalisation or normalisation)
            given[GLOBAL_KEY] = self._with_sample(shared, seen, seen)
        return given

    def _look_up(self, speaker: Speaker) -> dict[str, Environment | None]:
        per, given = self._options.per, self._given
        by_utterance = self._options.is_keyed_by_utterance
        wants_sample = self._recipe.method.needs_training_frames and per != "global"
        seen = list(self._observe_speaker(speaker).values()) if wants_sample else []
        found: dict[str, Environment | None] = {}
        by_name: dict[str, Environment | None] = {}
        for key in speaker.utterances:
            names = [key] * by_utterance + [speaker.name] * (per != "global") + [GLOBAL_KEY]
            name = next((name for name in names if name in given), None)
            if name is None:
                raise NoiseCompError(
                    f"{self._options.environments} has no environment for '{names[0]}'. "
                    "Use the same data and --per for 'estimate' as here."
                )
            if name not in by_name:
                environment = given[name]
                if environment is None:
                    _warn_of_fallback(name, "the file holds no estimate")
                elif per != "global":
                    own = name == key and key != speaker.name and wants_sample
                    noise = [self._observe(speaker, key, MAX_FRAMES)] if own else seen
                    normalisation = environment.normalisation or speaker.normalisation
                    environment = replace(environment, normalisation=normalisation)
                    environment = self._with_sample(environment, seen, noise)
                by_name[name] = environment
            found[key] = by_name[name]
        return found


def _warn_of_fallback(name: str, cause: object) -> None:
    log.warning("no estimate for '%s' (%s); falling back to the unadapted model", name, cause)
