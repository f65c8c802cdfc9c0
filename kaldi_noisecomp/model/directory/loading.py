"""This module opens a model directory, and checks it against the data that it is to score."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.data.data_dir import DataDir, config_directories, read_data_dir
from kaldi_noisecomp.io.files.scratch import Scratch
from kaldi_noisecomp.io.files.store import remembered
from kaldi_noisecomp.model.corpus.computed_features import ComputedFeatures
from kaldi_noisecomp.model.corpus.corpus import Corpus, check_computable
from kaldi_noisecomp.model.features.config import (
    find_feature_config,
    kind_from_archive_names,
    read_feature_config,
)
from kaldi_noisecomp.model.features.front_end import FrontEnd
from kaldi_noisecomp.model.features.plausibility import configuration_doubts, looks_like_pitch
from kaldi_noisecomp.model.lifting import Scatter
from kaldi_noisecomp.model.mfa.bundle import find_model
from kaldi_noisecomp.model.mfa.layout import FEATURE_CONFIG, lay_out, needs_laying_out

from .basis import corpus_basis, front_end_basis
from .model_dir import MODEL_FILES, ModelDir, read_model_dir
from .options import ModelOptions

log = logging.getLogger(__name__)


def open_model_dir(
    given: Path,
    options: ModelOptions,
    data: DataDir | None,
    graph_dir: Path | None = None,
    lifting_needed: bool = True,
    computed: ComputedFeatures | None = None,
    is_live: bool = False,
) -> ModelDir:
    """Read a Kaldi model directory or an MFA model, and check its front end against any `data`.

    The model is `given` by its path, its bundle or its name. With `lifting_needed`, a missing
    `full.mat` is recovered from the training data, or from `data` unless that `is_live`.
    Features that this computes from the audio of `data` go into `computed`.
    """
    path = find_model(given)
    if path != given:
        log.info("model: %s", path)
    arguments = options, data, graph_dir, lifting_needed, computed, is_live
    if not needs_laying_out(path):
        return _open_kaldi_dir(path, *arguments)
    scratch = Scratch()
    try:
        lay_out(path, MODEL_FILES, scratch.path)
        opened = _open_kaldi_dir(scratch.path, *arguments)
    except NoiseCompError as error:
        raise NoiseCompError(str(error).replace(str(scratch.path), str(path))) from error
    return replace(opened, path=path, scratch=scratch)


def _open_kaldi_dir(
    path: Path,
    options: ModelOptions,
    data: DataDir | None,
    graph_dir: Path | None,
    lifting_needed: bool,
    computed: ComputedFeatures | None,
    is_live: bool,
) -> ModelDir:
    """Do the work of `open_model_dir` on a directory whose files have Kaldi's names."""
    is_mfa = (path / FEATURE_CONFIG).exists()
    named = options.mfcc_config or (path / FEATURE_CONFIG if is_mfa else find_feature_config(data))
    config = read_feature_config(Path(named), kind_from_archive_names(data))
    log.info(
        "feature configuration: %s",
        "the model's own" if config.path.name == FEATURE_CONFIG else config.path,
    )

    def frames(front_end: FrontEnd) -> Scatter | None:
        """Sample the frames from which a missing `full.mat` is recovered, if it is needed."""
        if not lifting_needed:
            return None
        source = read_data_dir(options.train_data) if options.train_data else data and data.whole
        if source is None or (is_live and not options.train_data):
            return Scatter(0, None)
        which = "training data" if options.train_data else "test features"
        corpus = Corpus(source, front_end, None if options.train_data else computed)

        def basis() -> object:  # stored features are as quick to sample as to compare
            sound = None if source.features else corpus_basis(corpus)
            return sound and ("scatter", front_end_basis(path, front_end, source), sound)

        scatter = remembered(basis, lambda: Scatter.of(corpus.sample_streams()))
        if not is_mfa and scatter.covariance is not None:  # an MFA model never has a full.mat
            log.warning(
                "%s has no usable full.mat; recovering it from the %s, %s", path, which, source.path
            )
        return scatter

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


def _check_configuration(corpus: Corpus, guessed_pitch: bool) -> None:
    """Warn if the feature configuration seems not to be the one that made the features.

    It is an error if extra dimensions were guessed to be pitch and do not look like it.
    """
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
        data_conf = directory / f"{front_end.config.kind}.conf"
        if data_conf.is_file() and (made := str(read_feature_config(data_conf))) != str(
            front_end.config
        ):
            doubts.append(f"{data_conf} gives {made}")
    for doubt in doubts:
        log.warning("%s is probably not the configuration that made the features: %s", path, doubt)
