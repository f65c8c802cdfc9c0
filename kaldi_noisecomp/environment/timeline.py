"""A speaker's environments, and which of them each frame belongs to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .environment import Environment


class Run(NamedTuple):
    """Consecutive frames of one utterance in one environment. None means the unadapted model."""

    start: int
    stop: int
    environment: Environment | None


class SpeakerEnvironments(NamedTuple):
    """`runs` cover each utterance in order; an empty utterance has one empty run."""

    speaker: str
    runs: dict[str, list[Run]]

    @classmethod
    def by_utterance(
        cls, speaker: str, lengths: Mapping[str, int], found: Mapping[str, Environment | None]
    ) -> SpeakerEnvironments:
        return cls(speaker, {key: [Run(0, length, found[key])] for key, length in lengths.items()})

    @classmethod
    def single(
        cls, speaker: str, lengths: Mapping[str, int], environment: Environment | None
    ) -> SpeakerEnvironments:
        return cls.by_utterance(speaker, lengths, dict.fromkeys(lengths, environment))

    @property
    def lengths(self) -> dict[str, int]:
        return {key: runs[-1].stop for key, runs in self.runs.items()}

    @property
    def utterances_of(self) -> dict[Environment, list[str]]:
        """For each environment, the utterances that have frames in it."""
        users: dict[Environment, list[str]] = {}
        for key, runs in self.runs.items():
            for environment in filter(None, dict.fromkeys(run.environment for run in runs)):
                users.setdefault(environment, []).append(key)
        return users

    def main(self, key: str) -> Environment | None:
        """The one that most of an utterance's frames belong to."""
        frames: dict[Environment | None, int] = {}
        for start, stop, environment in self.runs[key]:
            frames[environment] = frames.get(environment, 0) + stop - start
        return max(frames, key=frames.__getitem__)

    def within(self, key: str, span: slice = slice(None)) -> Iterator[Run]:
        """An utterance's runs, cut to `span`. None of them is empty."""
        first, last, _ = span.indices(self.runs[key][-1].stop)
        for start, stop, environment in self.runs[key]:
            if max(start, first) < min(stop, last):
                yield Run(max(start, first), min(stop, last), environment)

    def replaced(self, new: Mapping[Environment, Environment]) -> SpeakerEnvironments:
        runs = {
            key: [Run(start, stop, old and new.get(old, old)) for start, stop, old in own]
            for key, own in self.runs.items()
        }
        return self._replace(runs=runs)
