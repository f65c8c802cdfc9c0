"""Every speaker's environments, and the keys that tables of them have."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

from ..config import AdaptationOptions
from ..constants import acoustics as tuned
from ..environment.environment import Environment
from ..environment.storage import GLOBAL_KEY
from ..environment.timeline import SpeakerEnvironments
from ..io.files.spool import Spool

log = logging.getLogger(__name__)


@dataclass
class Tally:
    """What a run's closing line reports."""

    utterances: int = 0
    fallbacks: int = 0
    reverberant: int = 0

    @classmethod
    def of(cls, found: SpeakerEnvironments, needs_environment: bool) -> Tally:
        unadapted = sum(found.main(key) is None for key in found.runs)
        return cls(
            len(found.runs), unadapted * needs_environment, len(found.runs) * found.is_reverberant
        )

    def add(self, other: Tally) -> None:
        self.utterances += other.utterances
        self.fallbacks += other.fallbacks
        self.reverberant += other.reverberant

    def warn_of_rooms(self) -> None:
        if self.reverberant > tuned.REVERBERANT_SHARE * self.utterances:
            log.warning(
                "the data sounds reverberant, which compensation does not undo. 'kaldi-noisecomp "
                "enhance' would help, or --enhance true with 'decode' and 'align'"
            )

    def __str__(self) -> str:
        return f"{self.utterances} utterances, {self.fallbacks} fell back to the unadapted model"


class CorpusEnvironments:
    """By the speaker's number. They are kept on disk, so memory does not grow with the corpus."""

    def __init__(self, file: IO[bytes], needs_environment: bool) -> None:
        self._spool: Spool[int, SpeakerEnvironments] = Spool(file)
        self._needs_environment, self.tally = needs_environment, Tally()

    def append(self, found: SpeakerEnvironments) -> None:
        self._spool.add(len(self), found)
        self.tally.add(Tally.of(found, self._needs_environment))

    def __len__(self) -> int:
        return len(self._spool)

    def __getitem__(self, index: int) -> SpeakerEnvironments:
        return self._spool[index]

    def __iter__(self) -> Iterator[SpeakerEnvironments]:
        return iter(self._spool.values())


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
