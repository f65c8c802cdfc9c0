"""This module holds every speaker's environments, and gives them their keys in tables."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

from kaldi_noisecomp.base.constants import acoustics as tuned
from kaldi_noisecomp.compensation.config import AdaptationOptions
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.storage import GLOBAL_KEY
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.io.files.spool import Spool

log = logging.getLogger(__name__)


@dataclass
class Tally:
    """A tally counts a run's utterances, and those that stayed unadapted or sound reverberant.

    The run's closing line reports it.
    """

    utterances: int = 0
    fallbacks: int = 0
    reverberant: int = 0
    without_fmllr: int = 0
    """The speakers who were to get an fMLLR transform, and had too little speech for one."""

    @classmethod
    def of(cls, environments: SpeakerEnvironments, needs_environment: bool) -> Tally:
        """Count one speaker's utterances. Only a method that `needs_environment` can fall back."""
        unadapted = sum(environments.main(key) is None for key in environments.runs)
        is_reverberant = environments.room is not None and not environments.room.is_enhanced
        return cls(
            len(environments.runs),
            unadapted * needs_environment,
            len(environments.runs) * is_reverberant,
        )

    def add(self, other: Tally) -> None:
        self.utterances += other.utterances
        self.fallbacks += other.fallbacks
        self.reverberant += other.reverberant
        self.without_fmllr += other.without_fmllr

    def warn_of_rooms(self) -> None:
        """Warn if so much of the data sounds reverberant that enhancement would help."""
        if self.reverberant > tuned.REVERBERANT_SHARE * self.utterances:
            log.warning(
                "the data sounds reverberant, which compensation undoes only in part. "
                "'kaldi-noisecomp enhance' would help, or --enhance true with 'decode' and 'align'"
            )

    def __str__(self) -> str:
        text = f"{self.utterances} utterances, {self.fallbacks} fell back to the unadapted model"
        return text + f"; {self.without_fmllr} speakers got no fMLLR" * bool(self.without_fmllr)


class CorpusEnvironments:
    """This class lists the environments of all speakers, indexed by the speaker's number.

    They are kept on disk, so memory does not grow with the corpus.
    """

    def __init__(self, file: IO[bytes], needs_environment: bool) -> None:
        self._spool: Spool[int, SpeakerEnvironments] = Spool(file)
        self._needs_environment, self.tally = needs_environment, Tally()

    def append(self, environments: SpeakerEnvironments) -> None:
        self._spool.add(len(self), environments)
        self.tally.add(Tally.of(environments, self._needs_environment))

    def __len__(self) -> int:
        return len(self._spool)

    def __getitem__(self, index: int) -> SpeakerEnvironments:
        return self._spool[index]

    def __iter__(self) -> Iterator[SpeakerEnvironments]:
        return iter(self._spool.values())


class Entry(NamedTuple):
    """An entry is one row of a table that has one environment, or one model, for each key."""

    key: str
    environment: Environment | None
    utterances: int


def table_entries(environments: SpeakerEnvironments, options: AdaptationOptions) -> list[Entry]:
    """List a speaker's table entries: one per utterance, or one in all, as the options say."""
    if options.is_keyed_by_utterance:
        return [Entry(key, environments.main(key), 1) for key in environments.runs]
    key = GLOBAL_KEY if options.per == "global" else environments.speaker
    return [Entry(key, environments.main(next(iter(environments.runs))), len(environments.runs))]
