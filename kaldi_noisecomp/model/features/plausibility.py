"""This module looks for signs that a configuration is not the one that made the features."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array

from .bands import lifter
from .front_end import FrontEnd

_MIN_FRAMES = 100
_LOUDEST_LOG_ENERGY = 30  # a full-scale 16-bit frame at 48 kHz has 28
_UNLIFTERED_SPREAD = (0.2, 3.0)
_LARGEST_PITCH_SPREAD = 3.0


def configuration_doubts(front_end: FrontEnd, features: Array) -> list[str]:
    """List the reasons to doubt that the front end's configuration made these features.

    `features` is a sample of them as stored, (frames, dim).
    """
    config = front_end.config
    if len(features) < _MIN_FRAMES or not features.std(axis=0).all():
        return []
    if config.kind == "fbank":
        mel = features[:, int(config.use_energy and not config.htk_compat) :][:, : config.num_bins]
        neighbours = np.diag(np.corrcoef(mel, rowvar=False), 1).mean()
        return ["neighbouring dimensions are unrelated, as in cepstra"] * bool(neighbours < 0.15)
    cepstra = np.roll(features[:, : config.dim], int(config.htk_compat), axis=1)
    first, spread = cepstra[:, 0], cepstra.std(axis=0) / np.abs(lifter(config))
    doubts = []
    if config.use_energy and np.median(first) > _LOUDEST_LOG_ENERGY:
        doubts.append("it says --use-energy=true, but the values are too large for log energy")
    # Only dither is as quiet as this in C0, and then C0 varies far more than a log energy.
    fits_energy = first.min() > 0 and first.max() < _LOUDEST_LOG_ENERGY and first.mean() > 8
    if not config.use_energy and fits_energy and spread[0] < 1.5 * spread[1]:
        doubts.append("it says --use-energy=false, but C0 looks like log energy")
    low, high = _UNLIFTERED_SPREAD
    if config.dim >= 10 and not low < np.median(spread[7:13]) < high:
        doubts.append(f"the higher cepstra do not fit --cepstral-lifter={config.lifter:g}")
    return doubts


def looks_like_pitch(front_end: FrontEnd, features: Array) -> bool:
    """Say whether the dimensions beyond the configuration's, if any, could be Kaldi's pitch.

    Kaldi's pitch features vary by about 1 or less, liftered cepstra by about 10.
    """
    appended = features[:, front_end.config.dim :]
    return not appended.size or bool(appended.std(axis=0).min() < _LARGEST_PITCH_SPREAD)
