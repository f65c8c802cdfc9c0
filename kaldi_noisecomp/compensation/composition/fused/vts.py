"""This module lays a model out for the fused VTS kernels, and builds the tables that they read."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, blocks
from kaldi_noisecomp.base.compiled.lanes import LANES, empty_sheets
from kaldi_noisecomp.compensation.composition.block import LEAST_FLOOR, EnvironmentTables
from kaldi_noisecomp.compensation.composition.window import Window
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.io.kaldi.model import AcousticModel, NaturalParameters
from kaldi_noisecomp.model.features.bands import BandMap
from kaldi_noisecomp.model.system import System

from .kernels import Out, Tables, delta_vts, lda_vts

_SHEETS_AT_ONCE = 64


class FusedVts:
    """This class adapts all of a model's means and variances by VTS, with the fused kernels."""

    def __init__(self, system: System, floor: float, softening: float, order: int | None) -> None:
        self._system, self._softening = system, softening
        self._floor = max(floor, LEAST_FLOOR)
        self._window = window = Window(system, order) if system.lifting else None
        bands = system.front_end.bands
        is_cepstral = system.front_end.config.kind == "mfcc"
        whole = bands.cosines() if is_cepstral else np.eye(bands.num_bands, dtype=np.float32)
        self._to_slopes = window.to_slopes if window else whole
        self._terms = lru_cache(1)(self._jacobian_terms)
        model, dim = system.model, system.front_end.dim
        rows = 2 * model.dim + (dim * (system.front_end.context.width + 1) if window else 0)
        self._sheets = empty_sheets(-(-model.num_gaussians // LANES), rows)
        for span in blocks(len(self._sheets), _SHEETS_AT_ONCE):
            which = np.arange(span.start * LANES, span.stop * LANES).clip(
                max=model.num_gaussians - 1
            )
            parts = [model.means[which].T, model.variances[which].T]
            if window:
                frames, frame_variances = window.lift(which)
                parts += [frame_variances, frames.reshape(-1, len(which))]
            self._sheets[span] = np.vstack(parts).reshape(rows, -1, LANES).transpose(1, 0, 2)
        side = len(self._to_slopes) + 1 if window else 0
        # An odd number of rows keeps the sheets from sharing cache sets.
        self._work = empty_sheets(11, max(rows, bands.num_bands, side * (side + 1) // 2) | 1)
        self._compile()

    def _compile(self) -> None:
        """Compile or load the kernel now, by running it on no Gaussians.

        At this point the caller can still fall back to NumPy, and forked jobs will share the code.
        """
        front_end, sheets = self._system.front_end, self._sheets
        zeros, ones = (
            np.zeros(front_end.dim),
            np.ones((front_end.context.num_streams, front_end.dim)),
        )
        nothing = np.empty((0, self._system.model.dim), np.float32)
        self._sheets = sheets[:0]
        self._run(Environment(zeros, zeros, ones), (nothing, nothing, nothing.ravel()))
        self._sheets = sheets

    def adapt(self, environment: Environment) -> AcousticModel:
        # malloc keeps a single allocation for the next call; two would be mapped afresh each time.
        means, variances = np.empty((2, *self._system.model.means.shape), np.float32)
        self._run(environment, (means, variances, np.empty(0, np.float32)))
        return self._system.model.with_gaussians(means, variances)

    def fill(self, environment: Environment, out: NaturalParameters) -> None:
        """Write the adapted model straight into an encoder's buffers, as a `Filler` does."""
        self._run(environment, (out.means_invvars, out.inv_vars, out.gconsts))

    def _run(self, environment: Environment, out: Out) -> None:
        """Build the tables for `environment`, and run the kernel for this kind of model."""
        front_end, window = self._system.front_end, self._window
        scale = environment.variances_through_channel(np.ones((front_end.dim, 1), np.float32))[:, 0]
        if window is None:
            noise = environment.noise_variance
            tables = EnvironmentTables(environment, environment.bands(front_end), noise[0][:, None])
            floor = self._floor * front_end.bands.is_spectral
            by_dimension = as_float32(np.broadcast_arrays(noise, scale, floor)).reshape(3, -1)
            shared, terms = self._kernel_tables(tables, scale), self._terms(tables.bands)
            delta_vts(self._sheets, shared, terms, by_dimension, self._work, out)
        else:
            tables = window.tables(environment)
            jacobian, quadratic, noise = window.variance_tables(tables)
            maps = (_affine(window.from_frames), jacobian, _affine(quadratic))
            by_dimension = as_float32(np.broadcast_arrays(noise[:, 0], self._floor))
            lda_vts(
                self._sheets,
                self._kernel_tables(tables, scale),
                maps,
                by_dimension,
                self._work,
                out,
            )

    def _kernel_tables(self, tables: EnvironmentTables, variance_scale: Array) -> Tables:
        environment, identity = tables.environment, np.eye(tables.bands.dim, dtype=np.float32)
        bias = environment.through_channel(0 * identity[:, :1])
        softened = self._softening * tables.to_band_variances
        noise = tables.bands.bands(environment.noise_mean[:, None])[:, 0]
        weights, exponent = tables.bands.energy_weights, environment.exponent
        return Tables(
            _affine(environment.dynamics_through_channel(identity), bias),
            _affine(-tables.to_bands, exponent * noise),
            _affine(softened * variance_scale, 1 + softened @ tables.noise_frame_variance),
            _affine(tables.to_features),
            _affine(self._to_slopes),
            as_float32([] if weights is None else [*(weights + noise[:-1] - noise[-1]), exponent]),
        )

    def _jacobian_terms(self, bands: BandMap) -> tuple[Indices, Array]:
        """Return the two slopes that each entry of the noise Jacobian uses, and their factors."""
        factors = (bands.jacobian_basis @ self._to_slopes.T).reshape(bands.dim, bands.dim, -1)
        numbers = np.argsort(-np.abs(factors), axis=2)[:, :, :2].copy()
        return numbers, as_float32(np.take_along_axis(factors, numbers, axis=2))


def _affine(matrix: Array, bias: Array | None = None) -> Array:
    """Return `matrix` with `bias`, or zeros, appended as its last column."""
    return as_float32(np.column_stack([matrix, np.zeros(len(matrix)) if bias is None else bias]))
