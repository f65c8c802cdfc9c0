"""This module lifts an LDA model's space back to the spliced window, where noise can be added."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, as_float32
from ..errors import NoiseCompError
from .front_end import Projection


class Lifting(NamedTuple):
    """A Lifting maps a point in an LDA model's space to a Gaussian over the streams.

    The map is streams = matrix @ point + offset + residual @ e, with e standard normal.

    `matrix` is (streams * dim, model dim); `residual` spans what LDA dropped.
    """

    matrix: Array
    offset: Array
    residual: Array


def lifting_from_full(projection: Projection, full: Array, centre: Array) -> Lifting:
    """Build the lifting from `full.mat`, whose dropped rows have variance 1 within every class.

    Args:
        full: `full.mat` rewritten to act on streams, (streams * dim, streams * dim).
        centre: The training data's mean streams, (streams * dim,).
    """
    kept = len(projection.matrix)
    inverse = np.linalg.inv(np.vstack([projection.matrix, full[kept:]]))
    return _centred(projection, inverse[:, :kept], inverse[:, kept:], centre)


def lifting_from_frames(projection: Projection, streams: Array, centre: Array) -> Lifting:
    """Estimate the lifting from frames, by regressing the window on its projection.

    `streams` is (frames, streams * dim). On the training data the result equals
    `lifting_from_full`, as LDA decorrelates what it keeps from what it drops.
    """
    size, kept = streams.shape[1], projection.matrix.astype(np.float64)
    if len(streams) < 2 * size or not streams.std(axis=0).all():
        raise NoiseCompError(
            f"there is no usable full.mat, and {len(streams)} frames are too few or too alike "
            "to replace it. Copy full.mat from the LDA stage, or pass --train-data."
        )
    covariance = np.cov(streams, rowvar=False)
    covariance += 1e-6 * np.diag(np.diag(covariance))
    matrix = np.linalg.solve(kept @ covariance @ kept.T, kept @ covariance).T
    values, vectors = np.linalg.eigh(covariance - matrix @ kept @ covariance)
    residual = (vectors * np.sqrt(values.clip(0)))[:, len(kept) :]
    return _centred(projection, matrix, residual, centre)


def fits_projection(projection: Projection, full: Array) -> bool:
    """Say whether `final.mat` mixes only the first rows of `full`, as it does after MLLT."""
    kept, size = projection.matrix.shape
    if full.shape != (size, size) or np.linalg.cond(full) > 1e9:
        return False
    mixture = projection.matrix @ np.linalg.inv(full)
    return bool(np.linalg.norm(mixture[:, kept:]) <= 0.01 * np.linalg.norm(mixture))


def _centred(projection: Projection, matrix: Array, residual: Array, centre: Array) -> Lifting:
    """Build a Lifting whose offset takes the projection of `centre` back to `centre`."""
    offset = centre - matrix @ (projection.matrix @ centre + projection.offset)
    return Lifting(as_float32(matrix), as_float32(offset), as_float32(residual))
