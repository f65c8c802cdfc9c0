"""This module clusters points and Gaussians by weighted k-means.

SciPy's k-means has no weights, and importing it would double our start-up time.
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, blocks


def nearest(points: Array, centres: Array) -> Indices:
    """Return for each of `points`, (n, dim), the index of the closest of `centres`, (k, dim)."""
    half_norms = 0.5 * np.square(centres).sum(axis=1)
    rows = max(1, (1 << 18) // len(centres))
    parts = [(points[b] @ centres.T - half_norms).argmax(axis=1) for b in blocks(len(points), rows)]
    return np.concatenate(parts)


def group_means(values: Array, weights: Array, labels: Indices) -> Array:
    """Return the weighted mean of `values`, (n, dim), for each label from 0 up, (labels, dim)."""
    sums = np.stack([np.bincount(labels, column * weights) for column in values.T], axis=1)
    return as_float32(sums / np.bincount(labels, weights)[:, None])


def kmeans(points: Array, weights: Array, count: int, iterations: int = 6) -> Indices:
    """Group `points` into at most `count` clusters, and return the label of each point.

    The labels count from 0, and none is unused. `weights` must be positive.
    """
    chances = weights / weights.sum(dtype=np.float64)
    random = np.random.default_rng(0)
    centres = points[random.choice(len(points), min(count, len(points)), False, chances)]
    for remaining in reversed(range(iterations)):
        labels = np.unique(nearest(points, centres), return_inverse=True)[1]
        if remaining:
            centres = group_means(points, weights, labels)
    return labels


def merge_gaussians(
    weights: Array, means: Array, variances: Array, labels: Indices
) -> tuple[Array, Array]:
    """Merge the Gaussians of each label into one, and return the mixtures' means and variances."""
    centres = group_means(means, weights, labels)
    return centres, group_means(variances + np.square(means - centres[labels]), weights, labels)
