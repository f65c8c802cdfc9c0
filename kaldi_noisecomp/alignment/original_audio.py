"""This module finds the audio as the user gave it, also where the aligner read something else."""

from __future__ import annotations

import logging

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.progress import muted
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.data.audio_selection import select_audio_or_channel
from kaldi_noisecomp.io.data.data_dir import DataDir, read_data_dir
from kaldi_noisecomp.model.corpus.corpus import Corpus

log = logging.getLogger(__name__)


def original_corpus(job: Job) -> Corpus:
    """Return the job's corpus as it would be without `--enhance`."""
    if not job.config.enhancement.enhance:
        return job.corpus
    with muted(logging.WARNING):  # the job has given the same warnings
        return Corpus(_usable(job.given_data, job), job.model_dir.front_end)


def original_audio(job: Job, corpus: Corpus, loss: str) -> dict[str, AudioSpan]:
    """Return the audio of those utterances of `corpus` that have any, or warn of the `loss`."""
    data = corpus.data
    if not data.features or not (data.path / "wav.scp").exists():
        return data.audio
    try:
        with muted(logging.WARNING):
            return _usable(read_data_dir(data.path, audio=True), job).audio
    except NoiseCompError as error:
        # Features often outlive their audio, and they are all that the aligner needs.
        log.warning("%s, because %s", loss, error)
        return {}


def _usable(data: DataDir, job: Job) -> DataDir:
    return select_audio_or_channel(data, job.model_dir.front_end.config.options, 0)
