"""This module reads a Kaldi model directory as `steps/decode.sh` reads it."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.scratch import Scratch
from kaldi_noisecomp.io.files.streams import is_pipe
from kaldi_noisecomp.io.kaldi.matrices import load_matrix, load_vector
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.io.kaldi.model_reader import read_model
from kaldi_noisecomp.model.features.config import FeatureConfig
from kaldi_noisecomp.model.features.front_end import FrontEnd, on_streams
from kaldi_noisecomp.model.gaussians.sketch import halves, merged
from kaldi_noisecomp.model.lifting import (
    Lifting,
    Scatter,
    fits_projection,
    lifting_from_frames,
    lifting_from_full,
    lifting_from_model,
)
from kaldi_noisecomp.model.system import System

from .front_end_files import read_front_end
from .online import ONLINE_MODEL, check_online_model, refuse_online_cmvn
from .silence import find_silence_phones

log = logging.getLogger(__name__)

MODEL_FILES = (
    "final.mdl", "final.alimdl", "final.mat", "full.mat", "final.occs", "tree", "phones.txt",
    "cmvn_opts", "delta_opts", "splice_opts", "lda.mat", "final.oalimdl",
)  # fmt: skip

FrameSource = Callable[[FrontEnd], Scatter | None]
"""A FrameSource gives the scatter of some speech, to stand in for `full.mat`. If that has too
few frames, the model stands in. If it is None, the directory can be described but not adapted."""


@dataclass(frozen=True, eq=False)
class ModelDir:
    """A ModelDir holds the models of a Kaldi model directory in memory, each as a System.

    Attributes:
        final: The system of `final.mdl`.
        first_pass: The system of `final.alimdl` (or `final.oalimdl`) under SAT; otherwise `final`.
        scratch: Holds the files of a model that had to be unpacked or laid out.
        opened_with: The options, by dashed name, with which a command would read it the same way.
    """

    path: Path
    final: System
    first_pass: System
    scratch: Scratch | None = None
    opened_with: Mapping[str, object] = field(default_factory=dict)

    @property
    def files_path(self) -> Path:
        """Return the directory that has the model's files under Kaldi's names."""
        return self.scratch.path if self.scratch else self.path

    @property
    def is_sat(self) -> bool:
        return self.first_pass is not self.final

    @property
    def front_end(self) -> FrontEnd:
        return self.final.front_end

    def sketch(self) -> ModelDir:
        """Return the same directory with each pdf but those of pauses merged to two Gaussians.

        Where the two models have the same Gaussians one for one, so have their sketches.
        """
        final, first = self.final, self.first_pass
        groups = halves(final.model, final.is_pause)
        sketched = replace(final, model=merged(final.model, groups))
        if not self.is_sat:
            return replace(self, final=sketched, first_pass=sketched)
        if not np.array_equal(first.model.pdf_offsets, final.model.pdf_offsets):
            groups = halves(first.model, first.is_pause)
        first = replace(first, model=merged(first.model, groups))
        return replace(self, final=sketched, first_pass=first)


def read_model_dir(
    path: Path,
    config: FeatureConfig,
    frames: FrameSource,
    model_name: str = "",
    pitch_dims: int | None = None,
    silence_phones: str = "",
    graph_dir: Path | None = None,
) -> ModelDir:
    """Read a model directory's models, with their front end, priors and silence phones.

    `model_name` picks one model: a file in the directory, or else any rxfilename.
    """
    if not path.is_dir():
        raise NoiseCompError(f"the model directory {path} does not exist. Check the path.")
    name: str | Path = path / (model_name or "final.mdl")
    if model_name and (is_pipe(model_name) or "/" in model_name or model_name == "-"):
        name = model_name
    refuse_online_cmvn(path)
    model = read_model(name)
    front_end = read_front_end(path, config, model, name, pitch_dims)
    priors = _read_priors(path / "final.occs", model)
    if Path(name).name == ONLINE_MODEL:
        check_online_model(path, front_end.cmvn)
    silence, pauses = find_silence_phones(path, silence_phones, graph_dir)
    lifting = _find_lifting(path, front_end, model, priors, frames)
    final = first_pass = System(model, front_end, priors, silence, lifting, pauses)
    if not model_name and (file := _first_pass_file(path, front_end)):
        aligner = read_model(file)
        if (aligner.dim, aligner.num_pdfs) != (model.dim, model.num_pdfs):
            raise NoiseCompError(
                f"{file} does not have the dimension and pdfs of {name}. "
                "Remove it if it is left from another training."
            )
        first_pass = System(aligner, front_end, priors, silence, lifting, pauses)
    return ModelDir(path, final, first_pass)


def _first_pass_file(path: Path, front_end: FrontEnd) -> Path | None:
    """Return the file of the model for features without fMLLR, or None if that is `final.mdl`."""
    if os.path.lexists(path / "final.alimdl"):
        return path / "final.alimdl"
    if os.path.lexists(path / ONLINE_MODEL):
        check_online_model(path, front_end.cmvn)
        return path / ONLINE_MODEL
    return None


def _read_priors(path: Path, model: AcousticModel) -> Array:
    """Return each pdf's share of the training frames, from `final.occs` or else by a guess."""
    # Kaldi gives a pdf Gaussians in step with a root of its count, so sizes are a fair guess.
    counts = model.pdf_sizes.astype(np.float64) ** 2
    if path.exists():
        occupancy = load_vector(path).astype(np.float64)
        if len(occupancy) == model.num_pdfs and 0 < np.abs(occupancy).sum() < np.inf:
            counts = occupancy.clip(1e-6 * np.abs(occupancy).max())
        else:
            log.warning("%s does not fit the model's %d pdfs; ignoring it", path, model.num_pdfs)
    return as_float32(counts / counts.sum())


def _find_lifting(
    path: Path, front_end: FrontEnd, model: AcousticModel, priors: Array, frames: FrameSource
) -> Lifting | None:
    """Return an LDA model's lifting, from `full.mat`, or else `frames`, or else the model itself.

    Return None for a model without LDA, or if `frames` says that none is needed.
    """
    projection = front_end.projection
    if projection is None:
        return None
    size, dim = projection.matrix.shape[1], front_end.dim
    if np.linalg.matrix_rank(projection.matrix.astype(np.float64)) < model.dim:
        raise NoiseCompError(f"the LDA matrix of {path} is singular. Copy it again.")
    centre = np.zeros(size)
    if not front_end.cmvn.means or front_end.cmvn.skip_dims:
        # Over a corpus every frame of the window has one mean, so the dynamic streams have none.
        mean = (
            model.mixture_shares * priors[model.gaussian_pdfs]
        ) @ model.means - projection.offset
        centre[:dim] = np.linalg.lstsq(projection.matrix[:, :dim], mean, rcond=None)[0]
    if (path / "full.mat").exists():
        full = load_matrix(path / "full.mat")
        if full.shape[1] in (size, size + 1):
            full = on_streams(full[:, :size], front_end.context)
            if fits_projection(projection, full):
                return lifting_from_full(projection, full, centre)
        log.warning("%s does not belong to final.mat; ignoring it", path / "full.mat")
    if (scatter := frames(front_end)) is None:
        return None
    if scatter.covariance is not None:
        return lifting_from_frames(projection, scatter.covariance, centre)
    log.warning(
        "the model has no usable full.mat, and %s, so it is approximated from the model alone. "
        "For a closer one, pass more speech, or any clean speech as --train-data",
        f"{scatter.frames} frames are too few or too alike to recover it"
        if scatter.frames
        else "there is no speech to recover it from",
    )
    return lifting_from_model(projection, _spread(model, priors), dim, centre)


def _spread(model: AcousticModel, priors: Array) -> Array:
    """Return the covariance of all the training frames as the model has it, (dim, dim)."""
    weights = (model.mixture_shares * priors[model.gaussian_pdfs]).astype(np.float64)
    between = np.cov(model.means, rowvar=False, aweights=weights, bias=True)
    spread: Array = between + np.diag(np.average(model.variances, axis=0, weights=weights))
    return spread
