"""This module computes the posteriors of the Gaussians within each frame's aligned pdf."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.io.kaldi.model import AcousticModel

from .likelihoods import NEGLIGIBLE, frame_moments


class Posteriors(NamedTuple):
    """Posteriors has one entry for each Gaussian of each frame's pdf, frame after frame."""

    frames: Indices
    gaussians: Indices
    values: Array
    starts: Indices
    """Each frame's first entry, (frames,)."""

    def expectation(self, values: Array) -> Array:
        """Return each frame's posterior mean of `values`, which has one row for each entry."""
        return np.add.reduceat(self.values[:, None] * values, self.starts)


def aligned_posteriors(model: AcousticModel, inputs: Array, pdfs: Indices) -> Posteriors:
    """Return the posteriors of the Gaussians within the pdf that each frame is aligned to.

    `inputs` is (frames, model dim), with at least one frame.
    """
    sizes = model.pdf_sizes[pdfs]
    starts = np.cumsum(sizes) - sizes
    frames = np.repeat(np.arange(len(pdfs)), sizes)
    gaussians = np.arange(len(frames)) + (model.pdf_offsets[pdfs] - starts)[frames]
    variances = model.variances[gaussians]
    costs = np.square(inputs[frames] - model.means[gaussians]) / variances + np.log(variances)
    scores = np.log(np.maximum(model.weights[gaussians], 1e-37)) - 0.5 * costs.sum(axis=1)
    values = np.exp(np.maximum(scores - np.maximum.reduceat(scores, starts)[frames], NEGLIGIBLE))
    values /= np.add.reduceat(values, starts)[frames]
    return Posteriors(frames, gaussians, as_float32(values), starts)


def likeliest_gaussians(rows: Array, pdf_offsets: Indices, inputs: Array, pdfs: Indices) -> Indices:
    """Return the index of the likeliest Gaussian within each frame's pdf, (frames,).

    `rows` are the model's `likelihood_rows`.
    """
    moments, gaussians = frame_moments(inputs), pdf_offsets[pdfs]
    for pdf in np.unique(pdfs).tolist():
        pdf_frames = np.flatnonzero(pdfs == pdf)
        scores = rows[pdf_offsets[pdf] : pdf_offsets[pdf + 1]] @ moments[pdf_frames].T
        gaussians[pdf_frames] += scores.argmax(axis=0)
    return gaussians
