"""Digital silence in a model that Kaldi decodes with, where we cannot touch the frames."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..arrays import Array, as_float32, evenly
from ..constants import digital_silence as tuned
from ..frontend.corpus import Speaker
from ..frontend.digital_silence import widened
from ..frontend.system import System
from ..gmm.clustering import kmeans, merge_gaussians
from ..io.kaldi.model import AcousticModel


def fit_digital_silence(system: System, utterances: Iterable[tuple[Speaker, str]]) -> Array | None:
    """Rows for `Environment.digital_silence`, or None if there is none in these utterances.

    They cover the zeros, and the frames beside them whose deltas the jump has spoilt.
    """
    front_end, model, parts = system.front_end, system.model, []
    for speaker, key in utterances:
        if (muted := speaker.muted(key)).any():
            frames = np.flatnonzero(widened(muted, front_end.context.left))
            near = frames[widened(~muted, 2 * front_end.context.left)[frames]]
            some = [own[evenly(len(own), tuned.FRAMES_EACH)] for own in (frames, near)]
            parts.append(front_end.model_input(speaker.normalised(key), np.union1d(*some)))
    if not parts:
        return None
    inputs, typical = np.concatenate(parts), system.gaussian_priors @ model.variances
    ones = np.ones(len(inputs))
    labels = kmeans(as_float32(inputs / np.sqrt(typical)), ones, tuned.GAUSSIANS)
    means, variances = merge_gaussians(ones, inputs, np.zeros_like(inputs), labels)
    counts = np.bincount(labels)[:, None]
    prior = tuned.VARIANCE_PRIOR
    variances = (counts * variances + prior * typical) / (counts + prior)
    return as_float32(np.hstack([tuned.WEIGHT * counts / counts.sum(), means, variances]))


def with_digital_silence(system: System, model: AcousticModel, rows: Array | None) -> AcousticModel:
    """`model` with those Gaussians at the end of each pdf of the background."""
    if rows is None:
        return model
    pdfs, dim = np.flatnonzero(system.is_pause), model.dim
    totals = np.add.reduceat(model.weights, model.pdf_offsets[:-1])[pdfs]
    kept = model.weights * np.where(system.is_pause, 1 - rows[:, 0].sum(), 1)[model.gaussian_pdfs]
    places, added = model.pdf_offsets[pdfs + 1].repeat(len(rows)), np.tile(rows, (len(pdfs), 1))
    return replace(
        model,
        weights=as_float32(np.insert(kept, places, added[:, 0] * totals.repeat(len(rows)))),
        means=np.insert(model.means, places, added[:, 1 : dim + 1], axis=0),
        variances=np.insert(model.variances, places, added[:, dim + 1 :], axis=0),
        pdf_offsets=model.pdf_offsets + len(rows) * np.cumsum([0, *system.is_pause]),
    )
