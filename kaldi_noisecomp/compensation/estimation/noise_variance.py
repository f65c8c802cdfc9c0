"""This module holds the M-step of the noise's variance. Equations are those of docs/methods.md."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import estimation as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment

from .ubm import Counts, Prediction, Ubm


def proposed_variances(
    environments: Sequence[Environment],
    predictions: Sequence[Prediction],
    counts: Sequence[Counts],
    anchor: Array | None,
) -> list[Array]:
    """Scale each noise variance by observed over expected squared error, where it matters (Eq. 9).

    Each is drawn toward `anchor`, or else toward the variance of all stretches together.
    """
    sums, weights = [], []
    for environment, prediction, count in zip(environments, predictions, counts, strict=True):
        variances = prediction.variances
        old = environment.noise_variance[: variances.shape[1]]
        influence = np.square(prediction.noise_jacobian)
        observed = old * (count.squared_errors / np.square(variances) @ influence).sum(axis=0)
        expected = old * (count.occupancy[:, None, None] / variances @ influence).sum(axis=0)
        sums.append(old * (observed + tuned.VARIANCE_PRIOR))
        weights.append(expected + tuned.VARIANCE_PRIOR)
    streams = len(sums[0])
    shared = np.sum(sums, axis=0) / np.sum(weights, axis=0) if anchor is None else anchor[:streams]
    updated = []
    for environment, total, weight in zip(environments, sums, weights, strict=True):
        old = environment.noise_variance
        new = (total + tuned.SHARED_VARIANCE_PRIOR * shared) / (
            weight + tuned.SHARED_VARIANCE_PRIOR
        )
        ratio = (new / old[:streams]).clip(*tuned.VARIANCE_STEP_LIMITS)
        # Streams that the UBM lacks follow the last that it has, but only downward.
        updated.append(old * np.vstack([ratio, *[ratio[-1:].clip(max=1)] * (len(old) - streams)]))
    return updated


def held_variance(ubm: Ubm, at: Environment, variance: Array) -> Array:
    """Cap the static row of a noise `variance`, (streams, dim), at the variance of all speech.

    Eq. 9 ignores that this row also raises the means, so in quiet it could grow without end. Under
    a scale the model's own range is no guide, and a wide noise stands for what training masked.
    """
    if at.scale is not None:
        return variance
    return np.vstack([np.minimum(variance[0], ubm.spread), variance[1:]])
