"""This module describes the whole way from a speaker's features to the model's input."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.model.digital_silence import Detector

from .bands import BandMap
from .cmvn import Cmvn
from .config import FeatureConfig
from .context import Context
from .extraction import compute_features
from .pitch.config import PitchConfig


class Projection(NamedTuple):
    """A Projection is the LDA transform of `final.mat`, rewritten to act on flattened streams.

    `matrix` is (model dim, streams * dim).
    """

    matrix: Array
    offset: Array


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """A FrontEnd holds the stages that make the model's input: features, CMVN, context and LDA.

    Attributes:
        is_mfa: Whether the model is MFA's, whose audio is upsampled otherwise than Kaldi's.
        pitch: The options of pitch, where the model brings its own.
    """

    config: FeatureConfig
    bands: BandMap
    cmvn: Cmvn
    context: Context
    projection: Projection | None = None
    is_mfa: bool = False
    pitch: PitchConfig | None = None

    @property
    def dim(self) -> int:
        """Return the dimension of the static features, with any pitch."""
        return self.bands.dim

    @property
    def model_dim(self) -> int:
        return (
            len(self.projection.matrix) if self.projection else self.context.num_streams * self.dim
        )

    @property
    def pitch_dims(self) -> int:
        return self.dim - self.config.dim

    @cached_property
    def silence_detector(self) -> Detector:
        """Return the detector of digital silence for this front end's features."""
        config = self.config

        def features_of_zeros(frames: int) -> Array:
            ms = config.frame_length_ms + frames * config.frame_shift_ms
            zeros = np.zeros(int(ms * config.sample_rate / 1000), np.float32)
            return compute_features([zeros], config)

        overlap = int(np.ceil(config.frame_length_ms / config.frame_shift_ms)) - 1
        return Detector(features_of_zeros, self.bands.level_weights[: config.dim], overlap)

    def project(self, streams: Array) -> Array:
        """Turn streams, (frames, streams, dim), into the model's input, (frames, model dim)."""
        flat = streams.reshape(len(streams), self.context.num_streams * self.dim)
        if self.projection is None:
            return flat
        return as_float32(flat @ self.projection.matrix.T + self.projection.offset)

    def model_input(self, normalised: Array, frames: Indices | None = None) -> Array:
        """Turn normalised statics into the model's input, for all frames unless some are named."""
        return self.project(self.context.streams(normalised, frames))

    def __str__(self) -> str:
        parts = [str(self.config)]
        if self.pitch_dims:
            parts.append(f"{self.pitch_dims} pitch dimensions")
        parts += [str(self.cmvn), self.context.description]
        if self.projection is not None:
            parts.append(f"LDA to {len(self.projection.matrix)}")
        return "; ".join(parts)


def on_streams(matrix: Array, context: Context) -> Array:
    """Rewrite a matrix on spliced frames, (rows, width * dim), to act on streams."""
    dim = matrix.shape[1] // context.width
    to_frames = np.linalg.inv(context.filters.astype(np.float64))
    rewritten: Array = matrix @ np.kron(to_frames, np.eye(dim))
    return rewritten
