"""This module lifts an LDA model's space back to the spliced window, where noise can be added."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32

from .features.front_end import Projection

_FRAMES_PER_DIMENSION = 2
_FITTING_ROUNDS = 30
_UNSEEN = 1e-6  # leaves alone a factor that the projection does not see


class Lifting(NamedTuple):
    """A Lifting maps a point in an LDA model's space to a Gaussian over the streams.

    The map is streams = matrix @ point + offset + residual @ e, with e standard normal.

    `matrix` is (streams * dim, model dim); `residual` spans what LDA dropped.
    """

    matrix: Array
    offset: Array
    residual: Array


class Scatter(NamedTuple):
    """A scatter sums up a sample of frames, as far as a lifting needs them.

    `covariance` is that of their streams, or None if they are too few or too alike for a lifting.
    """

    frames: int
    covariance: Array | None

    @classmethod
    def of(cls, streams: Array) -> Scatter:
        """Sum up `streams`, (frames, streams, dim)."""
        flat = streams.reshape(len(streams), math.prod(streams.shape[1:]))
        are_enough = len(flat) >= _FRAMES_PER_DIMENSION * flat.shape[1] and flat.std(axis=0).all()
        return cls(len(flat), np.cov(flat, rowvar=False) if are_enough else None)


def lifting_from_full(projection: Projection, full: Array, centre: Array) -> Lifting:
    """Build the lifting from `full.mat`, whose dropped rows have variance 1 within every class.

    Args:
        full: `full.mat` rewritten to act on streams, (streams * dim, streams * dim).
        centre: The training data's mean streams, (streams * dim,).
    """
    kept = len(projection.matrix)
    inverse = np.linalg.inv(np.vstack([projection.matrix, full[kept:]]))
    return _centred(projection, inverse[:, :kept], inverse[:, kept:], centre)


def lifting_from_frames(projection: Projection, covariance: Array, centre: Array) -> Lifting:
    """Estimate the lifting by regressing streams of this `covariance` on their projection.

    On the training data the result equals `lifting_from_full`, as LDA decorrelates what it keeps
    from what it drops.
    """
    kept = projection.matrix.astype(np.float64)
    covariance = covariance + 1e-6 * np.diag(np.diag(covariance))
    matrix = np.linalg.solve(kept @ covariance @ kept.T, kept @ covariance).T
    values, vectors = np.linalg.eigh(covariance - matrix @ kept @ covariance)
    residual = (vectors * np.sqrt(values.clip(0)))[:, len(kept) :]
    return _centred(projection, matrix, residual, centre)


def lifting_from_model(projection: Projection, spread: Array, dim: int, centre: Array) -> Lifting:
    """Approximate the lifting without any frames.

    Cepstra in a cosine basis over time are nearly uncorrelated. Each variance is taken as a factor
    for its stream times one for its feature, so that the model can determine them all.
    Multiplicative updates find the factors under which `spread` is likeliest.

    Args:
        spread: The covariance of the training frames in the model's space, (model dim, model dim).
        dim: The dimension of the static features.
    """
    kept = projection.matrix.astype(np.float64)
    variances = np.ones((kept.shape[1] // dim, dim))
    for axis in (0, 1) * _FITTING_ROUNDS:
        whitened = np.linalg.solve((kept * variances.ravel()) @ kept.T, kept)
        seen, expected = (
            (variances * (whitened * other).sum(axis=0).reshape(-1, dim)).sum(axis, keepdims=True)
            for other in (spread @ whitened, kept)
        )
        variances *= np.sqrt((seen + _UNSEEN) / (expected + _UNSEEN))
    return lifting_from_frames(projection, np.diag(variances.ravel()), centre)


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
