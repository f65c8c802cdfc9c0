"""This module stores fMLLR transforms whose offset follows a room's past, as Kaldi matrices.

A stored matrix has one more row than the transform. That row starts with the format's version, and
keeps Kaldi's programs from taking the matrix for a transform of their own kind.
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.errors import NoiseCompError

VERSION = 1


def packed(fmllr: Array) -> Array:
    """Return the matrix to store for a transform of (dim, dim + 1 + past size)."""
    return as_float32(np.vstack([fmllr, VERSION * np.eye(1, fmllr.shape[1])]))


def unpacked(matrix: Array, dim: int, place: str) -> Array:
    """Return the transform in a stored matrix. One of any other shape is returned as it is."""
    if len(matrix) != dim + 1 or matrix.shape[1] <= dim + 1 or matrix[-1, 1:].any():
        return matrix
    if matrix[-1, 0] != VERSION:
        raise NoiseCompError(
            f"{place} has format version {matrix[-1, 0]:g}, and this release reads up to "
            f"{VERSION}. Upgrade kaldi-noisecomp."
        )
    return matrix[:-1]
