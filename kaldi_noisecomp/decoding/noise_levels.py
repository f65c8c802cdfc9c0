"""This module summarises the environments of a decoding run, for the plots of a report."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, evenly
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.model.features.bands import DB_PER_LOG_POWER

_POINTS = 1500


class NoiseTrack(NamedTuple):
    """A noise track holds the level of one utterance and of its estimated noise, over time.

    Levels are in dB after pre-emphasis.
    """

    key: str
    seconds: list[float]
    signal_db: list[float]
    noise_db: list[float]

    @property
    def interest(self) -> tuple[int, int]:
        """Rank the track for plotting: by its number of noise levels, and then by its length."""
        return len(set(self.noise_db)), len(self.seconds)


@dataclass
class NoiseSummary:
    """A noise summary gathers the data of a report's plots over some speakers."""

    means: list[Array] = field(default_factory=list)
    """Each speaker's mean noise and channel, before CMVN, (2, dim)."""
    track: NoiseTrack | None = None
    """The track with the highest `interest` among the speakers'."""

    @classmethod
    def of(cls, speaker: EstimatedSpeaker) -> NoiseSummary:
        return cls(_mean_environment(speaker), _noise_track(speaker))

    def add(self, other: NoiseSummary) -> None:
        self.means += other.means
        tracks = filter(None, (self.track, other.track))
        self.track = max(tracks, key=lambda track: track.interest, default=None)


def _noise_track(speaker: EstimatedSpeaker) -> NoiseTrack | None:
    """Return the track of the utterance whose noise changes most often, if it was adapted to."""
    runs, front_end = speaker.environments.runs, speaker.front_end
    key = max(runs, key=lambda key: (len(runs[key]), speaker.lengths[key]))
    means = [run.environment.noise_mean for run in runs[key] if run.environment]
    if len(means) < len(runs[key]) or not speaker.lengths[key]:
        return None
    frames = evenly(speaker.lengths[key], _POINTS)
    of_frame = np.searchsorted([run.stop for run in runs[key]], frames, "right")

    def levels(statics: Array) -> list[float]:
        bands = front_end.bands.bands(statics.T)[: front_end.config.num_bins].astype(float)
        return list((DB_PER_LOG_POWER * np.logaddexp.reduce(bands)).round(1).tolist())

    return NoiseTrack(
        key,
        (frames * front_end.config.frame_shift_ms / 1000).tolist(),
        levels(speaker.stored.features(key)[frames]),
        levels(speaker.stored.normalisation.undo(np.array(means))[of_frame]),
    )


def _mean_environment(speaker: EstimatedSpeaker) -> list[Array]:
    """Return a list of one array: the speaker's mean noise and channel before CMVN, (2, dim).

    The list is empty if the speaker has only the unadapted model.
    """
    known = filter(None, map(speaker.environments.main, speaker.lengths))
    pairs = [(environment.noise_mean, environment.channel) for environment in known]
    return [speaker.stored.normalisation.undo(np.mean(pairs, axis=0))] if pairs else []
