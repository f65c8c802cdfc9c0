"""This module records a speaker's environments, and which of them each frame belongs to."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Indices, run_starts
from kaldi_noisecomp.base.constants import rooms as tuned

from .environment import Environment


class Room(NamedTuple):
    """A room is what the features tell of the reverberation around a speaker."""

    reverberation_time: float
    """The seconds in which sound falls by 60 dB, as `Acoustics` measures them."""
    is_enhanced: bool = False
    """Whether the audio has been through `enhance`, so that this is what is left of the room."""
    is_compensated: bool = True
    """Whether the tail states and fMLLR's moving offset may be used."""
    is_rejected: bool = False
    """Whether states that follow its tail were tried, and showed that it is no room after all."""

    @property
    def likelihood_scale(self) -> float:
        """Return the factor on log-likelihoods under states that follow this room's tail."""
        return min(tuned.MOST_SCALE, 1 + tuned.SCALE_EACH_SECOND * self.reverberation_time)


class Run(NamedTuple):
    """A run is a span of consecutive frames of one utterance that share an environment.

    An `environment` of None means the unadapted model.
    """

    start: int
    stop: int
    environment: Environment | None


def runs_of_labels(
    labels: Indices, live: Indices, length: int, states: Sequence[Environment]
) -> list[Run]:
    """Turn the state `labels` of an utterance's `live` frames into runs over all its frames."""
    changes = run_starts(labels)
    edges = pairwise([0, *live[changes[1:]].tolist(), length])
    return [Run(a, b, states[labels[at]]) for (a, b), at in zip(edges, changes, strict=True)]


class SpeakerEnvironments(NamedTuple):
    """This tuple gives the environment of each of a speaker's frames, as runs by utterance.

    `runs` cover each utterance in order; an empty utterance has one empty run.
    """

    speaker: str
    runs: dict[str, list[Run]]
    overall: Environment | None = None
    """Where the runs are noise states, the best single environment."""
    follows_tail: bool = False
    """Whether the states follow a room's tail, and so change every few frames."""
    room: Room | None = None
    """The speaker's room, where the features sound reverberant."""

    @classmethod
    def by_utterance(
        cls,
        speaker: str,
        lengths: Mapping[str, int],
        environments: Mapping[str, Environment | None],
    ) -> SpeakerEnvironments:
        """Give each utterance one environment for all its frames."""
        return cls(
            speaker, {key: [Run(0, length, environments[key])] for key, length in lengths.items()}
        )

    @classmethod
    def uniform(
        cls, speaker: str, lengths: Mapping[str, int], environment: Environment | None
    ) -> SpeakerEnvironments:
        """Give all of the speaker's frames the same environment."""
        return cls.by_utterance(speaker, lengths, dict.fromkeys(lengths, environment))

    @property
    def lengths(self) -> dict[str, int]:
        return {key: runs[-1].stop for key, runs in self.runs.items()}

    @property
    def by_environment(self) -> dict[Environment, list[tuple[str, Run]]]:
        """Group the runs by environment, each with its utterance's key. Omit unadapted runs."""
        groups: dict[Environment, list[tuple[str, Run]]] = {}
        for key, runs in self.runs.items():
            for run in runs:
                if run.environment is not None:
                    groups.setdefault(run.environment, []).append((key, run))
        return groups

    def main(self, key: str) -> Environment | None:
        """Return the environment that has the most of an utterance's frames."""
        frames: dict[Environment | None, int] = {}
        for start, stop, environment in self.runs[key]:
            frames[environment] = frames.get(environment, 0) + stop - start
        return max(frames, key=frames.__getitem__)

    def within(self, key: str, span: slice = slice(None)) -> Iterator[Run]:
        """Yield an utterance's runs, cut to `span`. None of them is empty."""
        first, last, _ = span.indices(self.runs[key][-1].stop)
        runs = self.runs[key]
        for start, stop, environment in runs[bisect(runs, first, key=lambda run: run.stop) :]:
            if start >= last:
                return
            if max(start, first) < min(stop, last):
                yield Run(max(start, first), min(stop, last), environment)

    def by_state(self, key: str, frames: Indices) -> Iterator[tuple[Environment | None, Indices]]:
        """Yield each environment of some rising `frames`, with its places among those frames."""
        if not len(frames):
            return
        runs = list(self.within(key, slice(frames[0], frames[-1] + 1)))
        numbers: dict[Environment | None, int] = {}
        labels = np.array([numbers.setdefault(run.environment, len(numbers)) for run in runs])
        of_frame = labels[np.searchsorted([run.stop for run in runs], frames, "right")]
        for environment, number in numbers.items():
            if len(places := np.flatnonzero(of_frame == number)):
                yield environment, places

    def changed(self, change: Callable[[Environment], Environment]) -> SpeakerEnvironments:
        """Return a copy with `change` applied once to each distinct environment."""
        new = cache(change)
        runs = {
            key: [Run(start, stop, old and new(old)) for start, stop, old in old_runs]
            for key, old_runs in self.runs.items()
        }
        return self._replace(runs=runs, overall=self.overall and new(self.overall))
