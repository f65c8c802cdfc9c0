"""This module fits Gaussians to digital silence, and adds them to the pauses of a model.

A written model needs them because Kaldi's decoders do not detect digital silence. Each Gaussian is
a row of a weight, a mean and a variance, (gaussians, 1 + 2 model dim).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.constants import digital_silence as tuned
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.gaussians.clustering import kmeans, merge_gaussians


def fit_gaussians(inputs: Array, typical_variance: Array) -> Array:
    """Fit Gaussians to the model's input for `LiveFrames.spoilt_sample`, (frames, dim)."""
    ones = np.ones(len(inputs))
    labels = kmeans(as_float32(inputs / np.sqrt(typical_variance)), ones, tuned.GAUSSIANS)
    means, variances = merge_gaussians(ones, inputs, np.zeros_like(inputs), labels)
    counts, prior = np.bincount(labels)[:, None], tuned.VARIANCE_PRIOR
    variances = (counts * variances + prior * typical_variance) / (counts + prior)
    return as_float32(np.hstack([tuned.WEIGHT * counts / counts.sum(), means, variances]))


def add_gaussians(model: AcousticModel, is_pause: Array, rows: Array | None) -> AcousticModel:
    """Return the model with any `rows` appended to each pdf where `is_pause`, (pdfs,), is true."""
    if rows is None:
        return model
    pdfs, dim = np.flatnonzero(is_pause), model.dim
    totals = np.add.reduceat(model.weights, model.pdf_offsets[:-1])[pdfs]
    kept = model.weights * np.where(is_pause, 1 - rows[:, 0].sum(), 1)[model.gaussian_pdfs]
    places, added = model.pdf_offsets[pdfs + 1].repeat(len(rows)), np.tile(rows, (len(pdfs), 1))
    return replace(
        model,
        weights=as_float32(np.insert(kept, places, added[:, 0] * totals.repeat(len(rows)))),
        means=np.insert(model.means, places, added[:, 1 : dim + 1], axis=0),
        variances=np.insert(model.variances, places, added[:, dim + 1 :], axis=0),
        pdf_offsets=model.pdf_offsets + len(rows) * np.cumsum([0, *is_pause]),
    )
