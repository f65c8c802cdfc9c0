"""This module loads the aligned training frames that the data-driven methods need."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.composition.training_frames import (
    TrainingFrames,
    TrainingUtterance,
    tie_frames,
)
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.kaldi.alignments import aligned_pdfs
from kaldi_noisecomp.io.kaldi.tables import is_specifier, read_alignments
from kaldi_noisecomp.model.corpus.corpus import Corpus
from kaldi_noisecomp.model.directory.model_dir import ModelDir

log = logging.getLogger(__name__)


def alignment_sources(model_dir: Path, given: str = "") -> list[str]:
    """List the rspecifiers of the training alignments: of `given`, or else of `model_dir`."""
    if is_specifier(given):
        return [given]
    return [f"ark:{path}" for path in sorted(Path(given or model_dir).glob("ali.*.gz"))]


def load_training_frames(model_dir: ModelDir, data: DataDir, ali: str, cap: int) -> TrainingFrames:
    """Read the aligned training data, and tie at most `cap` frames to each Gaussian."""
    sources = alignment_sources(model_dir.path, ali)
    if not sources:
        raise NoiseCompError(
            f"{ali or model_dir.path} has no alignments (ali.*.gz). Make them with "
            "steps/align_si.sh and pass that directory as --train-ali."
        )
    corpus = Corpus(data, model_dir.front_end)
    data, names = corpus.data, list(corpus.data.speakers)
    speaker_of = {key: index for index, name in enumerate(names) for key in data.speakers[name]}

    def utterances() -> Iterator[TrainingUtterance]:
        speaker, count = None, 0
        for source in sources:
            for key, ids in read_alignments(source):
                if key in speaker_of and len(ids):
                    if speaker is None or speaker.name != names[speaker_of[key]]:
                        speaker = corpus.speaker(names[speaker_of[key]])
                    statics = speaker.normalised(key)
                    pdfs = aligned_pdfs(model_dir.final.model, key, ids, len(statics), source)
                    count += 1
                    yield TrainingUtterance(speaker_of[key], statics, pdfs)
        if not count:
            raise NoiseCompError(
                f"no utterance of {data.path} has an alignment in {sources[0]}. "
                "Pass the data that the model was trained on as --train-data."
            )
        log.info("tied the frames of %d of %d training utterances", count, len(speaker_of))

    return tie_frames(model_dir.first_pass, utterances(), cap)
