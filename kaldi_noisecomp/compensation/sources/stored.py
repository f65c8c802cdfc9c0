"""This module takes environments from a file that `estimate` wrote."""

from __future__ import annotations

from dataclasses import replace

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.storage import (
    GLOBAL_KEY,
    StoredEntry,
    is_environment_matrix,
    read_entries,
    read_environment_matrix,
)
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.model.corpus.corpus import Corpus, Speaker
from kaldi_noisecomp.model.features.front_end import FrontEnd

from .observer import Observer
from .source import warn_of_fallback


def as_asked(environment: Environment, front_end: FrontEnd, config: JobConfig) -> Environment:
    """Check that a given environment fits the model, and apply `--exponent` and `--warp` to it."""
    environment.check_fits(front_end)
    if "exponent" in config.given:
        environment = replace(environment, exponent=config.estimation.exponent)
    return environment if config.estimation.warp else replace(environment, warp=None)


class StoredEnvironments:
    """This source looks up environments in the file that `--environments` names.

    An utterance takes its own entry, or its speaker's, or the global one, as `--per` allows.
    """

    def __init__(self, observer: Observer, corpus: Corpus, config: JobConfig) -> None:
        self._config, self._front_end = config, corpus.front_end
        self._file = config.adaptation.environments
        self._is_global = config.adaptation.per == "global"
        entries = (
            [StoredEntry(GLOBAL_KEY, read_environment_matrix(self._file, corpus.front_end.dim))]
            if is_environment_matrix(self._file)
            else list(read_entries(self._file).values())
        )
        self._stored = {key: one and self._as_asked(key, one) for key, one, *_ in entries}
        self.rejected_rooms = {entry.key for entry in entries if entry.is_room_rejected}
        self._with_states = {
            entry.key: entry
            for entry in entries
            if entry.runs and config.has_noise_states
            if config.compensates_rooms or not entry.room
        }
        shared = self._stored.get(GLOBAL_KEY)
        if self._is_global and shared and not shared.normalisation:
            self._stored[GLOBAL_KEY] = replace(shared, normalisation=observer.corpus(corpus)[1])

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        names = {key: self._entry_name(speaker, key) for key in speaker.utterances}
        entries = {name: self._entry(speaker, name) for name in dict.fromkeys(names.values())}
        if speaker.name in self._with_states and list(entries) == [speaker.name]:
            return self._states(speaker, entries[speaker.name])
        by_key = {key: entries[name] for key, name in names.items()}
        return SpeakerEnvironments.by_utterance(speaker.name, speaker.lengths, by_key)

    def _states(self, speaker: Speaker, overall: Environment | None) -> SpeakerEnvironments:
        """Return a speaker's stored noise states, after checking that they cover its frames."""
        _, _, stored, room, _ = self._with_states[speaker.name]
        assert stored is not None
        for key, length in speaker.lengths.items():
            if key not in stored or stored[key][-1].stop != length:
                raise NoiseCompError(
                    f"{self._file} has no noise states for the {length} frames of '{key}'. "
                    "Estimate on this data, or pass --track-noise false."
                )
        runs = {key: stored[key] for key in speaker.lengths}
        states = SpeakerEnvironments(speaker.name, runs, overall, room is not None, room)
        return states.changed(lambda state: self._as_asked(speaker.name, state))

    def _as_asked(self, key: str, environment: Environment) -> Environment:
        try:
            return as_asked(environment, self._front_end, self._config)
        except NoiseCompError as error:
            raise NoiseCompError(f"{self._file} ('{key}'): {error}") from error

    def _entry_name(self, speaker: Speaker, key: str) -> str:
        """Return the key of the most specific entry that an utterance may use."""
        names = [key] * self._config.adaptation.is_keyed_by_utterance
        names += [speaker.name] * (not self._is_global) + [GLOBAL_KEY]
        for name in filter(self._stored.__contains__, names):
            return name
        raise NoiseCompError(
            f"{self._file} has no environment for '{names[0]}'. "
            "Use the same data and --per for 'estimate' as here."
        )

    def _entry(self, speaker: Speaker, name: str) -> Environment | None:
        """Return a stored environment, giving it the speaker's CMVN if it has none."""
        environment = self._stored[name]
        if environment is None:
            warn_of_fallback(name, "the file holds no estimate")
        elif not environment.normalisation:
            return replace(environment, normalisation=speaker.normalisation)
        return environment
