"""This module gathers what the page shows of each utterance beside its alignment."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.aligner import Aligner
from kaldi_noisecomp.alignment.original_audio import original_audio, original_corpus
from kaldi_noisecomp.alignment.results import AlignedUtterance
from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.model.corpus.corpus import Speaker
from kaldi_noisecomp.model.features.bands import DB_PER_LOG_POWER

FRAMES_PER_LEVEL = 3


class Evidence(NamedTuple):
    """Evidence holds what helps to judge one utterance. Levels are in dB after pre-emphasis.

    Attributes:
        seconds: The length of the utterance's frames.
        levels: The level of the sound, at every `FRAMES_PER_LEVEL` frames.
        noise: The start, the end and the level of each stretch that has one estimated noise.
        bands: The mel spectrum in whole dB, (frames, bins), if there is no audio to draw.
        unadapted: The unadapted model's alignment, or why it has none, if it was tried.
    """

    seconds: float
    levels: list[int]
    noise: list[tuple[float, float, float]]
    bands: Array | None
    unadapted: AlignedUtterance | str | None


class Examiner:
    """An Examiner gathers a speaker's evidence, while its features and environments are at hand."""

    def __init__(self, job: Job, baselines: Mapping[str, Aligner]) -> None:
        """Find the job's audio. Any `baselines`, by speaker, are to align without adapting."""
        self._baselines, self._original = baselines, original_corpus(job)
        loss = "the review page shows the features and has no sound"
        self.audio = original_audio(job, self._original, loss)
        self.data = job.given_data
        self.front_end = job.model_dir.front_end
        self.is_enhanced = job.config.enhancement.enhance

    def basis(self, speaker: Speaker) -> object:
        """Return what a speaker's evidence depends on, beside the alignment."""
        keys, baseline = speaker.utterances, self._baselines.get(speaker.name)
        heard = [self.audio[key].source_stamp if key in self.audio else None for key in keys]
        return heard, baseline and baseline.basis(keys)

    def evidence(self, speaker: EstimatedSpeaker) -> dict[str, Evidence]:
        unadapted, found = self._unadapted(speaker), {}
        shift = self.front_end.config.frame_shift_ms / 1000
        for key, frames in speaker.lengths.items():
            if not frames:
                continue
            bands, noise = self._bands(speaker.stored.features(key)), []
            for start, stop, environment in speaker.environments.within(key):
                if environment is not None:
                    mean = speaker.stored.normalisation.undo(environment.noise_mean[None])
                    level = round(float(_level(self._bands(mean))[0]), 1)
                    noise.append((round(start * shift, 3), round(stop * shift, 3), level))
            found[key] = Evidence(
                frames * shift,
                _level(bands[::FRAMES_PER_LEVEL]).round().astype(int).tolist(),
                noise,
                None if key in self.audio else np.rint(DB_PER_LOG_POWER * bands),
                unadapted.get(key),
            )
        return found

    def _bands(self, statics: Array) -> Array:
        """Convert static features, (frames, dim), to the log power of mel bins, (frames, bins)."""
        return self.front_end.bands.bands(statics.T)[: self.front_end.config.num_bins].T

    def _unadapted(self, speaker: EstimatedSpeaker) -> dict[str, AlignedUtterance | str]:
        """Align a speaker as `--method none` would, without any enhancing."""
        if not (baseline := self._baselines.get(speaker.name)):
            return {}
        stored = self._original.speaker(speaker.name) if self.is_enhanced else speaker.stored
        nothing = SpeakerEnvironments.uniform(stored.name, stored.lengths, None)
        result = baseline.align_speaker(EstimatedSpeaker(stored, nothing, speaker.prepared))
        return {**result.failed, **{key: one.utterance for key, one in result.aligned.items()}}


def _level(bands: Array) -> Array:
    """Return the level in dB of each frame of log powers, (frames, bins)."""
    return np.asarray(DB_PER_LOG_POWER * np.logaddexp.reduce(bands, axis=1))
