"""This module implements `--update` and `--variance-floor`, which limit what a method changes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32, blocks
from kaldi_noisecomp.base.errors import unknown_name
from kaldi_noisecomp.base.settings import Settings, setting
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.system import System

from .block import LEAST_FLOOR, ROWS_AT_ONCE

_PARTS = ("static-means", "dynamic-means", "static-variances", "dynamic-variances")
_GROUPS = {
    **{part: {part} for part in _PARTS},
    **{
        word: {part for part in _PARTS if word in part.split("-")}
        for word in ("means", "variances", "static", "dynamic")
    },
    "all": set(_PARTS),
}


class Update(NamedTuple):
    """An update says which of the model's parameters a method changes."""

    static_means: bool
    dynamic_means: bool
    static_variances: bool
    dynamic_variances: bool

    @classmethod
    def parse(cls, text: str) -> Update:
        """Parse a value of `--update`: parts or groups of parts, joined by commas."""
        parts: set[str] = set()
        for word in (word.strip() for word in text.split(",")):
            if word not in _GROUPS:
                raise unknown_name("--update", word, _GROUPS)
            parts |= _GROUPS[word]
        return cls(*(part in parts for part in _PARTS))

    @property
    def variances(self) -> bool:
        return self.static_variances or self.dynamic_variances


@dataclass(frozen=True)
class MethodOptions(Settings):
    """These options are common to all methods."""

    update: str = setting(
        "",
        f"what to change, joined by commas: {', '.join(_GROUPS)}; by default the paper's choice",
    )
    variance_floor: float = setting(
        1.0,
        "floor under adapted variances, as a multiple of the smaller of speech's and noise's",
        low=0,
        high=10,
    )


def noise_variance_in_model(system: System, environment: Environment) -> Array:
    """Return the variance that noise alone would have in the model's space, (model dim,)."""
    projection, flat = system.front_end.projection, environment.noise_variance.ravel()
    return flat if projection is None else as_float32(np.square(projection.matrix) @ flat)


def static_part(system: System, change: Array) -> Array:
    """Return the part of a change of the means, (gaussians, model dim), in the static stream."""
    dim, projection = system.front_end.dim, system.front_end.projection
    if projection is None or system.lifting is None:
        return as_float32(change * (np.arange(change.shape[1]) < dim))
    return as_float32(change @ system.lifting.matrix[:dim].T @ projection.matrix[:, :dim].T)


def apply_update(
    system: System,
    update: Update,
    variance_floor: float,
    environment: Environment,
    means: Array,
    variances: Array,
) -> AcousticModel:
    """Return the model with those parts of `means` and `variances` that `update` names.

    The variances are floored. Both arrays are overwritten.
    """
    model, front_end = system.model, system.front_end
    noise, is_kept = noise_variance_in_model(system, environment), np.zeros(model.dim, bool)
    if system.lifting is None:
        dynamic = [update.dynamic_variances] * (model.dim // front_end.dim - 1)
        is_kept = ~np.outer(
            [update.static_variances, *dynamic], front_end.bands.is_spectral
        ).ravel()
    for span in blocks(model.num_gaussians, ROWS_AT_ONCE):
        clean_means, clean_variances = model.means[span], model.variances[span]
        if not (update.static_means and update.dynamic_means):
            change = means[span] - clean_means
            static = static_part(system, change)
            means[span] = clean_means + static * update.static_means
            means[span] += (change - static) * update.dynamic_means
        if update.variances:
            floor = np.minimum(clean_variances, noise) * max(variance_floor, LEAST_FLOOR)
            np.maximum(variances[span], floor, out=variances[span])
            variances[span, is_kept] = clean_variances[:, is_kept]
    return model.with_gaussians(
        as_float32(means), as_float32(variances if update.variances else model.variances)
    )
