"""This module gathers the results of decoding, speaker by speaker."""

from __future__ import annotations

from dataclasses import dataclass, field

from kaldi_noisecomp.compensation.job.corpus_environments import Tally

from .noise_levels import NoiseSummary
from .search.path import BestPath
from .transforms.speaker_transforms import StoredFmllr
from .word_times import Word


@dataclass
class Recognition:
    """A recognition holds the results of decoding some speakers.

    Words and paths are keyed by utterance, and transforms by speaker.
    """

    words: dict[str, list[str]] = field(default_factory=dict)
    timed: dict[str, list[Word]] = field(default_factory=dict)
    """The words with their times and confidences, where those were asked for."""
    paths: dict[str, BestPath] = field(default_factory=dict)
    transforms: dict[str, StoredFmllr] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)
    adaptation_seconds: float = 0
    """Processor time for everything but reading features and the last search."""
    noise: NoiseSummary = field(default_factory=NoiseSummary)
    """The data of a report's plots, which stays empty unless `summarise_noise` is set."""

    @property
    def incomplete(self) -> int:
        """Count the utterances whose best path reached no final state."""
        return sum(not path.is_complete for path in self.paths.values())

    def add(self, other: Recognition) -> None:
        self.words |= other.words
        self.timed |= other.timed
        self.paths |= other.paths
        self.transforms |= other.transforms
        self.tally.add(other.tally)
        self.adaptation_seconds += other.adaptation_seconds
        self.noise.add(other.noise)
