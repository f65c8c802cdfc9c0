"""A Kaldi model directory, read as `steps/decode.sh` reads it."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array, single
from ..errors import NoiseCompError
from ..io.matrices import load_matrix, load_vector
from ..io.model import AcousticModel
from ..io.model_reader import read_model
from ..io.options import read_options_if_present
from ..io.streams import is_pipe
from ..io.text import read_symbols, read_text
from .bands import band_map
from .cmvn import Cmvn
from .config import FeatureConfig
from .context import Context, deltas, splicing
from .front_end import FrontEnd, Projection, on_streams
from .lifting import Lifting, fits_projection, lifting_from_frames, lifting_from_full
from .system import System

log = logging.getLogger(__name__)

KALDI_PITCH_DIMS = 3
MODEL_FILES = (
    "final.mdl", "final.alimdl", "final.mat", "full.mat", "final.occs", "tree", "phones.txt",
    "cmvn_opts", "delta_opts", "splice_opts",
)  # fmt: skip
_SILENCE_NAME = re.compile(r"[<\[]?(sil|sp|pau|silence)[>\]]?(_[BEIS])?", re.IGNORECASE)

FrameSource = Callable[[FrontEnd], Array | None]
"""Gives streams of some speech, (frames, streams, dim), to stand in for `full.mat`.
With None the directory can be described but not adapted."""


@dataclass(frozen=True, eq=False)
class ModelDir:
    """A model directory in memory.

    Attributes:
        final: The system of `final.mdl`.
        first_pass: That of `final.alimdl` in a SAT directory; otherwise `final` again.
    """

    path: Path
    final: System
    first_pass: System

    @property
    def is_sat(self) -> bool:
        return self.first_pass is not self.final

    @property
    def front_end(self) -> FrontEnd:
        return self.final.front_end


def read_model_dir(
    path: Path,
    config: FeatureConfig,
    frames: FrameSource,
    model_name: str = "",
    pitch_dims: int | None = None,
    silence_phones: str = "",
    graph_dir: Path | None = None,
) -> ModelDir:
    """`model_name` picks one model: a file in the directory, or else any rxfilename."""
    if not path.is_dir():
        raise NoiseCompError(f"the model directory {path} does not exist. Check the path.")
    name: str | Path = path / (model_name or "final.mdl")
    if model_name and (is_pipe(model_name) or "/" in model_name or model_name == "-"):
        name = model_name
    model = read_model(name)
    front_end = _read_front_end(path, config, model, name, pitch_dims)
    priors = _read_priors(path / "final.occs", model)
    silence = _silence_phones(path, silence_phones, graph_dir)
    lifting = _find_lifting(path, front_end, model, priors, frames)
    final = first_pass = System(model, front_end, priors, silence, lifting)
    if not model_name and os.path.lexists(path / "final.alimdl"):
        aligner = read_model(path / "final.alimdl")
        if (aligner.dim, aligner.num_pdfs) != (model.dim, model.num_pdfs):
            raise NoiseCompError(
                f"{path / 'final.alimdl'} does not have the dimension and pdfs of {name}. "
                "Remove it if it is left from another training."
            )
        first_pass = System(aligner, front_end, priors, silence, lifting)
    return ModelDir(path, final, first_pass)


def _read_front_end(
    path: Path, config: FeatureConfig, model: AcousticModel, name: object, pitch_dims: int | None
) -> FrontEnd:
    cmvn = Cmvn.from_options(read_options_if_present(path / "cmvn_opts"))
    is_lda = os.path.lexists(path / "final.mat")
    if is_lda:
        options = read_options_if_present(path / "splice_opts")
        context = splicing(*(options.integer(f"{s}-context", 4, 0, 50) for s in ("left", "right")))
        matrix = load_matrix(path / "final.mat")
        if len(matrix) != model.dim:
            raise NoiseCompError(
                f"{name} has {model.dim} dimensions, but {path / 'final.mat'} gives "
                f"{len(matrix)}. Use the matrix that the model was trained with."
            )
        name, found = path / "final.mat", matrix.shape[1]
    else:
        options = read_options_if_present(path / "delta_opts")
        order = options.integer("delta-order", 2, 0, 10)
        context, found = deltas(order, options.integer("delta-window", 2, 1, 50)), model.dim
    for pitch in (0, KALDI_PITCH_DIMS) if pitch_dims is None else (pitch_dims,):
        size = (config.dim + pitch) * context.num_streams
        if found == size or (is_lda and found == size + 1):
            projection = _projection(matrix, size, context) if is_lda else None
            return FrontEnd(config, band_map(config, pitch), cmvn, context, projection)
    raise NoiseCompError(
        f"{name} has {found} dimensions, but {config.path} with {context.description} gives "
        f"{(config.dim + (pitch_dims or 0)) * context.num_streams}. Pass the configuration that "
        "the model was trained with: --mfcc-config <file>, and --pitch-dims if pitch is appended."
    )


def _projection(matrix: Array, size: int, context: Context) -> Projection:
    offset = matrix[:, size] if matrix.shape[1] > size else np.zeros(len(matrix))
    return Projection(single(on_streams(matrix[:, :size], context)), single(offset))


def _read_priors(path: Path, model: AcousticModel) -> Array:
    # Kaldi gives a pdf Gaussians in step with a root of its count, so sizes are a fair guess.
    counts = model.pdf_sizes.astype(np.float64) ** 2
    if path.exists():
        occupancy = load_vector(path).astype(np.float64)
        if len(occupancy) == model.num_pdfs and 0 < np.abs(occupancy).sum() < np.inf:
            counts = occupancy.clip(1e-6 * np.abs(occupancy).max())
        else:
            log.warning("%s does not fit the model's %d pdfs; ignoring it", path, model.num_pdfs)
    return single(counts / counts.sum())


def _silence_phones(path: Path, given: str, graph_dir: Path | None) -> tuple[int, ...]:
    source = "--silence-phones"
    lists = [*([graph_dir] if graph_dir else []), path, *sorted(path.glob("graph*"))]
    for file in (directory / "phones" / "silence.csl" for directory in lists):
        if not given and file.is_file():
            given, source = read_text(file).strip(), str(file)
    if given:
        if not re.fullmatch("[1-9][0-9]{0,8}(:[1-9][0-9]{0,8})*", given):
            raise NoiseCompError(f"{source} is '{given[:40]}'; write phone numbers such as 1:2:3.")
        return tuple(map(int, given.split(":")))
    phones = read_symbols(path / "phones.txt") if (path / "phones.txt").is_file() else {}
    return tuple(number for number, name in phones.items() if _SILENCE_NAME.fullmatch(name))


def _find_lifting(
    path: Path, front_end: FrontEnd, model: AcousticModel, priors: Array, frames: FrameSource
) -> Lifting | None:
    projection = front_end.projection
    if projection is None:
        return None
    size, dim = projection.matrix.shape[1], front_end.dim
    if np.linalg.matrix_rank(projection.matrix.astype(np.float64)) < model.dim:
        raise NoiseCompError(f"{path / 'final.mat'} is singular, so it is no LDA matrix.")
    centre = np.zeros(size)
    if not front_end.cmvn.means or front_end.cmvn.skip_dims:
        # Over a corpus every frame of the window has one mean, so the dynamic streams have none.
        mean = (model.weights * priors[model.gaussian_pdfs]) @ model.means - projection.offset
        centre[:dim] = np.linalg.lstsq(projection.matrix[:, :dim], mean, rcond=None)[0]
    if (path / "full.mat").exists():
        full = load_matrix(path / "full.mat")
        if full.shape[1] in (size, size + 1):
            full = on_streams(full[:, :size], front_end.context)
            if fits_projection(projection, full):
                return lifting_from_full(projection, full, centre)
        log.warning("%s does not belong to final.mat; ignoring it", path / "full.mat")
    streams = frames(front_end)
    if streams is None:
        return None
    return lifting_from_frames(projection, streams.reshape(-1, size), centre)
