"""This module makes a model's sketch, in which each pdf is merged to at most two Gaussians.

A sketch costs the same to adapt and to score however large the model is.
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.io.kaldi.model import AcousticModel

_ROUNDS = 3


def halves(model: AcousticModel, is_kept: Array) -> Indices:
    """Split each pdf's Gaussians in two, across the direction in which their means spread most.

    The pdfs where `is_kept`, (pdfs,), is true are not merged at all. The result numbers each
    Gaussian's group from 0, pdf after pdf, (gaussians,).
    """
    pdfs, starts, shares = model.gaussian_pdfs, model.pdf_offsets[:-1], _shares(model)[:, None]

    def mean_of_pdf(values: Array) -> Array:
        return np.asarray(np.add.reduceat(shares * values, starts)[pdfs])

    offsets = (model.means - mean_of_pdf(model.means)) / np.sqrt(mean_of_pdf(model.variances))
    along = offsets[:, :1]
    for _ in range(_ROUNDS):  # the power method, for all pdfs at once
        along = np.einsum("gd,gd->g", offsets, mean_of_pdf(along * offsets))[:, None]
        along /= np.sqrt(mean_of_pdf(along**2)) + 1e-20
    ranks = np.arange(len(pdfs)) - starts[pdfs]
    groups = np.where(is_kept[pdfs], ranks, along[:, 0] > 0)
    return np.unique(starts[pdfs].astype(np.int64) * 2 + groups, return_inverse=True)[1]


def merged(model: AcousticModel, groups: Indices) -> AcousticModel:
    """Return the model with one Gaussian for each of the `groups`, of the same two moments."""
    order, weights = np.argsort(groups, kind="stable"), np.maximum(model.weights, 1e-20)
    firsts, totals = np.searchsorted(groups[order], np.unique(groups)), np.bincount(groups, weights)
    shares = as_float32(weights / totals[groups])[order, None]
    means = np.add.reduceat(shares * model.means[order], firsts)
    spreads = model.variances + np.square(model.means - means[groups])
    variances = np.add.reduceat(shares * spreads[order], firsts)
    offsets = np.searchsorted(model.gaussian_pdfs[order[firsts]], np.arange(model.num_pdfs + 1))
    return AcousticModel(as_float32(totals), means, variances, offsets, model.transitions)


def _shares(model: AcousticModel) -> Array:
    return as_float32(np.maximum(model.mixture_shares, 1e-20))
