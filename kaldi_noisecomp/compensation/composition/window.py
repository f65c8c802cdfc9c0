"""This module lifts an LDA model's Gaussians to the spliced window, and projects them back.

Variances use one Jacobian for the whole window, that of the frames' mean share. The projected
Jacobian is then linear in the bands' shares, and a Gaussian costs a tenth of the exact form.
The *slopes* are the shares' coefficients in a basis of cosines, of which a few may be enough.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.model.system import System

from .block import EnvironmentTables


class VarianceTables(NamedTuple):
    """These tables give the noisy variances as functions of a, the slopes with a 1 appended."""

    jacobian: Array
    """(model dim², slopes + 1): times a, the Jacobian within the model's space."""
    quadratic: Array
    """(model dim, pairs): times the products aᵢaⱼ, the variance from noise and the residual."""
    noise: Array
    """The variance of noise alone, (model dim, 1)."""


class Window:
    """A window holds the linear maps between an LDA model's space and its spliced frames."""

    def __init__(self, system: System, order: int | None = None) -> None:
        """Build the maps, keeping `order` cosines for the slopes, or by default all of them."""
        self.to_slopes = system.front_end.bands.cosines(order)
        front_end, lifting = system.front_end, system.lifting
        assert front_end.projection is not None and lifting is not None
        filters, matrix = front_end.context.filters, front_end.projection.matrix
        self._system, self._to_frames = system, as_float32(np.linalg.inv(filters))
        self._stream_weights = np.square(self._to_frames).mean(axis=0)
        self._projection = matrix.reshape(len(matrix), len(filters), front_end.dim)
        self._sources = np.hstack([lifting.matrix, lifting.residual]).reshape(
            len(filters), front_end.dim, -1
        )
        self._speech: tuple[object, Array, Array] | None = None
        self.from_frames = as_float32(matrix @ np.kron(filters, np.eye(front_end.dim)))

    def lift(self, which: slice | Indices) -> tuple[Array, Array]:
        """Return the Gaussians `which` as distributions over the frames of the spliced window.

        The result is the means, (width, dim, gaussians), and a typical frame's variances, (dim,
        gaussians).
        """
        means, variances = self._system.stream_gaussians(which)
        return np.tensordot(self._to_frames, means, 1), np.tensordot(
            self._stream_weights, variances, 1
        )

    def tables(self, environment: Environment) -> EnvironmentTables:
        noise_frame_variance = (self._stream_weights @ environment.noise_variance)[:, None]
        return EnvironmentTables(
            environment, environment.bands(self._system.front_end), noise_frame_variance
        )

    def variance_tables(self, tables: EnvironmentTables) -> VarianceTables:
        """Return the variance tables for an environment, reusing the speech's part if possible."""
        bands, environment = tables.bands, tables.environment
        # What a unit of each band in each stream gives to the model, (streams, model dim, bands).
        from_bands = self._projection.transpose(1, 0, 2) @ bands.to_features
        if self._speech is None or self._speech[0] is not bands or environment.scale is not None:
            reusable = bands if environment.scale is None else None
            self._speech = (reusable, *self._speech_tables(tables, from_bands))
        _, jacobian, residual = self._speech
        band_noise = (bands.to_bands * environment.noise_variance[:, None, :]) @ bands.to_bands.T
        quadratic = residual.copy()
        from_slopes = from_bands[:, :, None, :] * self.to_slopes
        through = from_slopes @ band_noise[:, None]
        quadratic[:, :-1, :-1] += (through @ from_slopes.swapaxes(2, 3)).sum(axis=0)
        first, second = np.triu_indices(len(self.to_slopes) + 1)
        return VarianceTables(
            jacobian,
            as_float32(quadratic[:, first, second] * np.where(first == second, 1, 2)),
            np.tensordot(np.square(self._projection), environment.noise_variance, 2)[:, None],
        )

    def _speech_tables(self, tables: EnvironmentTables, from_bands: Array) -> tuple[Array, Array]:
        """Return the parts of the variance tables that do not depend on the noise.

        They are the Jacobian, and the quadratic form for the dimensions that LDA dropped.
        """
        size, scale = len(self._projection), tables.environment.scale
        sources = self._sources if scale is None else self._sources * scale[:, None]
        masked = from_bands.transpose(2, 1, 0) @ (tables.bands.to_bands @ sources).transpose(
            1, 0, 2
        )
        masked = np.tensordot(self.to_slopes, masked, 1)
        whole = np.tensordot(self._projection, sources, 2)
        speech = np.concatenate([-masked, whole[None]]).transpose(1, 2, 0)
        residual = speech[:, size:]
        return as_float32(speech[:, :size]).reshape(size**2, -1), residual.transpose(
            0, 2, 1
        ) @ residual
