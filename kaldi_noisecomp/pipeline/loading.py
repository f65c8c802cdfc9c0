"""Opening a model directory together with the data that it is to hear."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Array, Indices
from ..composition.training_frames import AlignedUtterance, TrainingFrames, tie_frames
from ..errors import NoiseCompError
from ..frontend.config import (
    feature_config_candidates,
    find_feature_config,
    kind_from_archive_names,
    read_feature_config,
)
from ..frontend.corpus import Corpus, check_computable
from ..frontend.front_end import FrontEnd
from ..frontend.mfa_model import FEATURE_CONFIG, lay_out, needs_laying_out
from ..frontend.model_dir import MODEL_FILES, ModelDir, read_model_dir
from ..frontend.plausibility import configuration_doubts, looks_like_pitch
from ..io.audio_selection import select_audio
from ..io.data_dir import DataDir, config_directories, read_data_dir
from ..io.model import AcousticModel
from ..io.options import KaldiOptions, read_options
from ..io.scratch import Scratch
from ..io.tables import is_specifier, read_alignments, read_matrices
from .options import ModelOptions

log = logging.getLogger(__name__)


def open_model_dir(
    path: Path,
    options: ModelOptions,
    data: DataDir | None,
    graph_dir: Path | None = None,
    lifting_needed: bool = True,
) -> ModelDir:
    if not needs_laying_out(path):
        return _open_kaldi_dir(path, options, data, graph_dir, lifting_needed)
    scratch = Scratch()
    try:
        lay_out(path, MODEL_FILES, scratch.path)
        opened = _open_kaldi_dir(scratch.path, options, data, graph_dir, lifting_needed)
    except NoiseCompError as error:
        raise NoiseCompError(str(error).replace(str(scratch.path), str(path))) from error
    return replace(opened, path=path, scratch=scratch)


def _open_kaldi_dir(
    path: Path,
    options: ModelOptions,
    data: DataDir | None,
    graph_dir: Path | None,
    lifting_needed: bool,
) -> ModelDir:
    is_mfa = (path / FEATURE_CONFIG).exists()
    named = options.mfcc_config or (path / FEATURE_CONFIG if is_mfa else find_feature_config(data))
    config = read_feature_config(Path(named), kind_from_archive_names(data))
    log.info(
        "feature configuration: %s",
        "the model's own" if config.path.name == FEATURE_CONFIG else config.path,
    )

    def frames(front_end: FrontEnd) -> Array | None:
        if not lifting_needed:
            return None
        source = read_data_dir(options.train_data) if options.train_data else data and data.whole
        if source is None:
            raise NoiseCompError(
                f"{path} has no usable full.mat. Copy it from the LDA stage, or give some data."
            )
        which = "training data" if options.train_data else "test features"
        if not is_mfa:  # which never has one
            log.warning(
                "%s has no usable full.mat; recovering it from the %s, %s", path, which, source.path
            )
        return Corpus(source, front_end).sample_streams()

    pitch_dims = options.pitch_dims if options.pitch_dims >= 0 else None
    model_dir = read_model_dir(
        path, config, frames, options.model, pitch_dims, options.silence_phones, graph_dir
    )
    log.info("front end: %s", model_dir.front_end)
    if data is not None and not data.features:
        check_computable(model_dir.front_end, data)
    elif data is not None:
        _check_configuration(Corpus(data, model_dir.front_end), pitch_dims is None)
    return model_dir


def open_audio(
    data: DataDir, channel: int = -1, otherwise: int = -1
) -> tuple[DataDir, Path | None]:
    """The usable audio of `data`, and its feature configuration if it has one.

    The channel is that of a segment, or `channel`, or the configuration's, or `otherwise`.
    """
    config = next(filter(Path.is_file, feature_config_candidates(data)), None)
    options = read_options(config) if config else KaldiOptions()
    channel = options.integer("channel", -1, -1, 1000) if channel < 0 else channel
    return select_audio(data, options, otherwise if channel < 0 else channel), config


def _check_configuration(corpus: Corpus, guessed_pitch: bool) -> None:
    front_end, path = corpus.front_end, corpus.front_end.config.path
    features = np.concatenate([speaker.features(key)[:2000] for speaker, key in corpus.spread(5)])
    if guessed_pitch and not looks_like_pitch(front_end, features):
        raise NoiseCompError(
            f"the features of {corpus.data.path} have {front_end.dim} dimensions, but {path} gives "
            f"{front_end.config.dim}, and the rest is not pitch. Pass the right --mfcc-config, "
            "or --pitch-dims to pass them through."
        )
    doubts = configuration_doubts(front_end, features)
    for directory in config_directories(corpus.data.path):
        own = directory / f"{front_end.config.kind}.conf"
        if own.is_file() and (made := str(read_feature_config(own))) != str(front_end.config):
            doubts.append(f"{own} gives {made}")
    for doubt in doubts:
        log.warning("%s is probably not the configuration that made the features: %s", path, doubt)


def alignment_sources(model_dir: Path, given: str = "") -> list[str]:
    """Rspecifiers of the training alignments."""
    if is_specifier(given):
        return [given]
    return [f"ark:{path}" for path in sorted(Path(given or model_dir).glob("ali.*.gz"))]


def aligned_pdfs(model: AcousticModel, key: str, ids: Indices, frames: int, source: str) -> Indices:
    """Check one alignment against the model and its utterance."""
    assert model.transitions is not None
    if len(ids) != frames:
        raise NoiseCompError(
            f"{source}: the alignment of '{key}' has {len(ids)} frames, but its features have "
            f"{frames}. Align these features."
        )
    if frames and not 1 <= ids.min() <= ids.max() <= model.transitions.num_ids:
        raise NoiseCompError(
            f"{source}: the alignment of '{key}' has transition-ids outside the model's 1 to "
            f"{model.transitions.num_ids}. Align with this model."
        )
    return model.transitions.pdfs[ids]


def load_training_frames(model_dir: ModelDir, data: DataDir, ali: str, cap: int) -> TrainingFrames:
    sources = alignment_sources(model_dir.path, ali)
    if not sources:
        raise NoiseCompError(
            f"{ali or model_dir.path} has no alignments (ali.*.gz). Make them with "
            "steps/align_si.sh and pass that directory as --train-ali."
        )
    corpus = Corpus(data, model_dir.front_end)
    data, names = corpus.data, list(corpus.data.speakers)
    speaker_of = {key: index for index, name in enumerate(names) for key in data.speakers[name]}

    def utterances() -> Iterator[AlignedUtterance]:
        speaker, count = None, 0
        for source in sources:
            for key, ids in read_alignments(source):
                if key in speaker_of and len(ids):
                    if speaker is None or speaker.name != names[speaker_of[key]]:
                        speaker = corpus.speaker(names[speaker_of[key]])
                    statics = speaker.normalised(key)
                    pdfs = aligned_pdfs(model_dir.final.model, key, ids, len(statics), source)
                    count += 1
                    yield AlignedUtterance(speaker_of[key], statics, pdfs)
        if not count:
            raise NoiseCompError(
                f"no utterance of {data.path} has an alignment in {sources[0]}. "
                "Pass the data that the model was trained on as --train-data."
            )
        log.info("tied the frames of %d of %d training utterances", count, len(speaker_of))

    return tie_frames(model_dir.first_pass, utterances(), cap)


def load_transforms(rspecifier: str, model_dir: ModelDir, data: DataDir) -> dict[str, Array]:
    """The fMLLR transform of each speaker of `data`; none without an rspecifier."""
    if not rspecifier:
        return {}
    transforms, dim = dict(read_matrices(rspecifier)), model_dir.final.model.dim
    for speaker in data.speakers:
        if speaker not in transforms or transforms[speaker].shape != (dim, dim + 1):
            raise NoiseCompError(
                f"{rspecifier} has no {dim} x {dim + 1} transform for speaker '{speaker}'. "
                "Estimate the transforms for this model and data."
            )
    return transforms
