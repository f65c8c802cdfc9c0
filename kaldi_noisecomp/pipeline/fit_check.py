"""A warning for when adaptation makes the model fit the data worse."""

from __future__ import annotations

import logging

import numpy as np

from ..arrays import Array, evenly
from ..environment.background import frame_moments, scoring_rows
from ..frontend.corpus import Speaker
from ..frontend.system import System
from ..io.model import AcousticModel
from ..methods.likelihoods import frame_likelihoods

log = logging.getLogger(__name__)

_FRAMES = 64
_UTTERANCES = 8
_GAUSSIANS = 2048
_STANDARD_ERRORS = 2


def warn_if_worse(
    system: System, adapted: AcousticModel, speaker: Speaker, lengths: dict[str, int]
) -> None:
    """Compare both models, each taken as one mixture, on a few of the frames."""
    keys = list(lengths)
    keys = [keys[index] for index in evenly(len(keys), _UTTERANCES)]
    frames = [evenly(lengths[key], _FRAMES // len(keys)) for key in keys]
    inputs = np.concatenate(
        list(map(system.front_end.model_input, map(speaker.normalised, keys), frames))
    )
    if len(inputs) < _FRAMES // 4:
        return
    gains = _likelihoods(system, adapted, inputs) - _likelihoods(system, system.model, inputs)
    if gains.mean() < -0.01 - _STANDARD_ERRORS * gains.std() / np.sqrt(len(gains)):
        log.warning(
            "adaptation lowers the log-likelihood of '%s' by %.1f a frame; check --mfcc-config "
            "and the environment",
            speaker.name,
            -gains.mean(),
        )


def _likelihoods(system: System, model: AcousticModel, inputs: Array) -> Array:
    some = slice(None, None, -(-model.num_gaussians // _GAUSSIANS))
    rows = scoring_rows(system.gaussian_priors[some], model.means[some], model.variances[some])
    return frame_likelihoods(frame_moments(inputs) @ rows.T, np.ones(len(rows), np.float32))
