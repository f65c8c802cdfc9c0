"""This module works out the front end from a model directory's files, or names the one at fault."""

from __future__ import annotations

import logging
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.kaldi.matrices import load_matrix
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.io.kaldi.options import read_options_if_present
from kaldi_noisecomp.model.features.bands import band_map
from kaldi_noisecomp.model.features.cmvn import Cmvn
from kaldi_noisecomp.model.features.config import FeatureConfig
from kaldi_noisecomp.model.features.context import Context, deltas, splicing
from kaldi_noisecomp.model.features.front_end import FrontEnd, Projection, on_streams
from kaldi_noisecomp.model.features.pitch.config import read_pitch_config
from kaldi_noisecomp.model.mfa.layout import FEATURE_CONFIG
from kaldi_noisecomp.model.mfa.pitch import PROCESSING_CONFIG, TRACKING_CONFIG

log = logging.getLogger(__name__)

KALDI_PITCH_DIMS = 3
_WIDEST_CONTEXT = 50
_CONFIG_REMEDY = (
    "Pass the configuration that the model was trained with: --mfcc-config <file>, and "
    "--pitch-dims if pitch is appended."
)


def read_front_end(
    path: Path, config: FeatureConfig, model: AcousticModel, name: object, pitch_dims: int | None
) -> FrontEnd:
    """Read the front end of the model directory `path`, and check that it fits `model`.

    `name` is the model's name, for messages. If `pitch_dims` is None, it is inferred from the
    dimensions.
    """
    pitch = None
    if (path / TRACKING_CONFIG).exists():
        pitch = read_pitch_config(path / TRACKING_CONFIG, path / PROCESSING_CONFIG)
        pitch_dims = pitch.dim if pitch_dims is None else pitch_dims
    stages = _read_stages(path, config, model, name, pitch_dims)
    return replace(stages, is_mfa=(path / FEATURE_CONFIG).exists(), pitch=pitch)


def _read_stages(
    path: Path, config: FeatureConfig, model: AcousticModel, name: object, pitch_dims: int | None
) -> FrontEnd:
    """Read the CMVN, the context and any LDA, which are the same files for every kind of model."""
    cmvn = Cmvn.from_options(read_options_if_present(path / "cmvn_opts"))
    pitches = (0, KALDI_PITCH_DIMS) if pitch_dims is None else (pitch_dims,)
    dims, file = [config.dim + pitch for pitch in pitches], path / "final.mat"
    if not os.path.lexists(file):
        options = read_options_if_present(path / "delta_opts")
        order = options.integer("delta-order", 2, 0, 10)
        context = deltas(order, options.integer("delta-window", 2, 1, _WIDEST_CONTEXT))
        for dim in dims:
            if dim * context.num_streams == model.dim:
                return FrontEnd(config, band_map(config, dim - config.dim), cmvn, context)
        if not os.path.lexists(file := path / "lda.mat"):
            raise NoiseCompError(
                f"{name} has {model.dim} dimensions, but {config.path} with {context.description} "
                f"gives {dims[0] * context.num_streams}. {_delta_remedy(path, model.dim, dims[0])}"
            )
    matrix = load_matrix(file)
    if len(matrix) != model.dim:
        raise NoiseCompError(
            f"{name} has {model.dim} dimensions, but {file} gives {len(matrix)}. "
            "Use the matrix that the model was trained with."
        )
    context, dim = _splicing(file, matrix.shape[1], config, dims)
    projection = _projection(matrix, dim * context.width, context)
    return FrontEnd(config, band_map(config, dim - config.dim), cmvn, context, projection)


def _delta_remedy(path: Path, model_dim: int, dim: int) -> str:
    """Suggest what to do when the features with deltas do not have the model's dimension."""
    has_splicing = (path / "splice_opts").is_file() and (path / "splice_opts").stat().st_size > 1
    if has_splicing or (path / "full.mat").exists() or (model_dim == 40 and 40 % dim):
        return f"It seems to be an LDA model whose {path / 'final.mat'} is missing; copy that in."
    if model_dim % dim == 0:
        order = f"--delta-order={model_dim // dim - 1}"
        return f"Write {order} in {path / 'delta_opts'} if it was trained so. {_CONFIG_REMEDY}"
    return _CONFIG_REMEDY


def _splicing(
    file: Path, columns: int, config: FeatureConfig, dims: list[int]
) -> tuple[Context, int]:
    """Return the splicing and the static dimension that fit an LDA matrix of `columns` columns.

    The matrix may or may not have a last column for an offset.
    """
    stated = file.parent / "splice_opts"
    options = read_options_if_present(stated)
    sides = [options.integer(f"{s}-context", 4, 0, _WIDEST_CONTEXT) for s in ("left", "right")]
    context = splicing(*sides)
    fits = [(columns // dim, dim) for rest in (0, 1) for dim in dims if columns % dim == rest]
    for width, dim in fits:
        if width == context.width:
            return context, dim
    for width, dim in fits:
        if width % 2 and width <= 2 * _WIDEST_CONTEXT + 1 and not options.lines:
            context = splicing(width // 2, width // 2)
            log.warning(
                "%s is missing or empty; taking the %d columns of %s as %s",
                *(stated, columns, file.name, context.description),
            )
            return context, dim
    remedy = _CONFIG_REMEDY
    if fits:
        remedy = f"That is {fits[0][0]} frames of {fits[0][1]}: give that context in {stated}."
    raise NoiseCompError(
        f"{file} has {columns} columns, but {config.path} with {context.description} gives "
        f"{dims[0] * context.width}. {remedy}"
    )


def _projection(matrix: Array, size: int, context: Context) -> Projection:
    """Split an LDA matrix into its first `size` columns, rewritten for streams, and any offset."""
    offset = matrix[:, size] if matrix.shape[1] > size else np.zeros(len(matrix))
    return Projection(as_float32(on_streams(matrix[:, :size], context)), as_float32(offset))
