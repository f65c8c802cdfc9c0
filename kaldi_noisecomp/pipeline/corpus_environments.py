"""Every speaker's environments, and the keys that tables of them have."""

from __future__ import annotations

import os
import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

from ..environment.environment import Environment
from ..environment.storage import GLOBAL_KEY
from ..environment.timeline import SpeakerEnvironments
from .options import AdaptationOptions


@dataclass
class Tally:
    """What a run's closing line reports."""

    utterances: int = 0
    fallbacks: int = 0

    @classmethod
    def of(cls, found: SpeakerEnvironments, needs_environment: bool) -> Tally:
        unadapted = sum(found.main(key) is None for key in found.runs)
        return cls(len(found.runs), unadapted * needs_environment)

    def add(self, other: Tally) -> None:
        self.utterances += other.utterances
        self.fallbacks += other.fallbacks

    def __str__(self) -> str:
        return f"{self.utterances} utterances, {self.fallbacks} fell back to the unadapted model"


class CorpusEnvironments:
    """By the speaker's number. They are kept on disk, so memory does not grow with the corpus."""

    def __init__(self, spool: IO[bytes], needs_environment: bool) -> None:
        self._spool, self._offsets, self._needs_environment = spool, [0], needs_environment
        self.tally = Tally()

    def append(self, found: SpeakerEnvironments) -> None:
        self._offsets.append(self._offsets[-1] + self._spool.write(pickle.dumps(found)))
        self._spool.flush()
        self.tally.add(Tally.of(found, self._needs_environment))

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, index: int) -> SpeakerEnvironments:
        """Safe in forked workers, as it leaves the file's position alone."""
        start, end = self._offsets[index], self._offsets[index + 1]
        found: SpeakerEnvironments = pickle.loads(
            os.pread(self._spool.fileno(), end - start, start)
        )
        return found

    def __iter__(self) -> Iterator[SpeakerEnvironments]:
        return map(self.__getitem__, range(len(self)))


class Entry(NamedTuple):
    """Of a table that has one environment, or one model, for each key."""

    key: str
    environment: Environment | None
    utterances: int


def table_entries(found: SpeakerEnvironments, options: AdaptationOptions) -> list[Entry]:
    if options.is_keyed_by_utterance:
        return [Entry(key, found.main(key), 1) for key in found.runs]
    key = GLOBAL_KEY if options.per == "global" else found.speaker
    return [Entry(key, found.main(next(iter(found.runs))), len(found.runs))]
