"""`--update` and `--variance-floor`, for methods that work in the model's own space."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, single
from ..environment.environment import Environment
from ..frontend.system import System
from ..io.model import AcousticModel
from .block import LEAST_FLOOR
from .method import Method


def noise_variance_in_model(system: System, environment: Environment) -> Array:
    """The variance that noise alone would have, (model dim,)."""
    projection, flat = system.front_end.projection, environment.noise_variance.ravel()
    return flat if projection is None else single(np.square(projection.matrix) @ flat)


def static_part(system: System, change: Array) -> Array:
    """The part of a change of the means, (gaussians, model dim), that lies in the static stream."""
    dim, projection = system.front_end.dim, system.front_end.projection
    if projection is None or system.lifting is None:
        return single(change * (np.arange(change.shape[1]) < dim))
    return single(change @ system.lifting.matrix[:dim].T @ projection.matrix[:, :dim].T)


def apply_update(
    method: Method, environment: Environment, means: Array, variances: Array
) -> AcousticModel:
    """The model with those of `means` and `variances` that the method is to change."""
    system, update, model = method.system, method.update, method.system.model
    if not (update.static_means and update.dynamic_means):
        change = means - model.means
        static = static_part(system, change)
        means = (
            model.means + static * update.static_means + (change - static) * update.dynamic_means
        )
    if not update.variances:
        return model.with_gaussians(single(means), model.variances)
    floor = np.minimum(model.variances, noise_variance_in_model(system, environment))
    floor *= max(method.options.variance_floor, LEAST_FLOOR)
    variances = np.maximum(variances, floor)
    if system.lifting is None:
        front_end = system.front_end
        streams = [update.static_variances] + [update.dynamic_variances] * (
            model.dim // front_end.dim - 1
        )
        changed = np.outer(streams, front_end.bands.is_spectral).ravel()
        variances[:, ~changed] = model.variances[:, ~changed]
    return model.with_gaussians(single(means), single(variances))
