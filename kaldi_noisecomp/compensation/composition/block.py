"""This module defines what a `Composition` method is given, `Block`, and returns, `Response`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.mismatch import gap_between
from kaldi_noisecomp.model.features.bands import BandMap

BLOCK_SIZE = 512
ROWS_AT_ONCE = 2048
"""Gaussians per step of elementwise work. Whole-model temporaries would not fit the CPU's cache."""
LEAST_FLOOR = 1e-3
"""Even `--variance-floor 0` keeps variances clear of rounding error."""


class Response(NamedTuple):
    """A response says how the noise changes each band of a block of Gaussians."""

    rise: Array
    """γ (y - x) for the mean of each band, (frames, bands, gaussians)."""
    share: Array
    """∂y/∂n, same shape. Dynamic means and variances follow from it, to first order."""
    variances: Array | None = None
    """Variances to replace the first-order ones if `Block.is_exact`, (streams, dim, gaussians)."""
    delta_rise: Array | None = None
    """The rise of the first deltas' mean, to replace the first-order one, (bands, gaussians)."""


@dataclass(frozen=True, eq=False)
class EnvironmentTables:
    """This class holds an environment and caches the matrices that all blocks need for it."""

    environment: Environment
    bands: BandMap
    noise_frame_variance: Array
    """The variance of one frame's static features in noise alone, (dim, 1)."""

    @cached_property
    def to_features(self) -> Array:
        """Return C / γ, which maps bands to static features."""
        return as_float32(self.bands.to_features / self.environment.exponent)

    @cached_property
    def to_bands(self) -> Array:
        """Return γ C⁺, which maps static features to bands."""
        return as_float32(self.bands.to_bands * self.environment.exponent)

    @cached_property
    def to_band_variances(self) -> Array:
        return np.square(self.to_bands)

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        """Return the index pairs of the upper triangle, in which band covariances are stored."""
        return np.triu_indices(self.bands.num_bands)

    @cached_property
    def to_pairs(self) -> Array:
        """Return the map from variances of features to covariances of bands, (pairs, dim)."""
        first, second = self.pairs
        return as_float32(self.to_bands[first] * self.to_bands[second])

    @cached_property
    def from_pairs(self) -> Array:
        """Return the map from covariances of bands to variances of features, (dim, pairs)."""
        first, second = self.pairs
        products = self.to_features[:, first] * self.to_features[:, second]
        return as_float32(products * np.where(first == second, 1, 2))


@dataclass(eq=False)
class Block:
    """A block holds some of the model's Gaussians after the channel, before noise is added.

    Attributes:
        statics: Static means, (frames, dim, gaussians): one frame, or the window under LDA.
        frame_variances: Of one frame's static features, (dim, gaussians).
        dynamics: Means of the deltas, (streams - 1, dim, gaussians); None under LDA.
        variances: (streams, dim, gaussians); None under LDA.
        is_exact: Whether `Response.variances` would be used: the variances are to change, and
            the model is diagonal in the streams.
    """

    index: int
    tables: EnvironmentTables
    statics: Array
    frame_variances: Array
    dynamics: Array | None = None
    variances: Array | None = None
    is_exact: bool = False

    def gap(self) -> Array:
        """Return the gap γ (n - x) between noise and speech, (frames, bands, gaussians)."""
        environment = self.tables.environment
        noise = environment.noise_mean[:, None]
        return gap_between(self.tables.bands, noise, self.statics, environment.exponent)

    def gap_variance(self) -> Array:
        """Return the variance of the gap in each band, (bands, gaussians)."""
        total = self.frame_variances + self.tables.noise_frame_variance
        return as_float32(self.tables.to_band_variances @ total)

    def gap_covariance(self, stream: int = 0) -> Array:
        """Return the covariance of the gap between bands, for one stream, (pairs, gaussians)."""
        assert self.variances is not None
        noise = self.tables.environment.noise_variance[stream][:, None]
        return as_float32(self.tables.to_pairs @ (self.variances[stream] + noise))

    def linear_variances(self, share: Array) -> Array:
        """Return the first-order variances of noisy speech, (streams, dim, gaussians).

        They are diag((I - N) Σx (I - N)ᵀ + N Σn Nᵀ), with N = C diag(share) C⁺.
        """
        assert self.variances is not None
        bands, noise = self.tables.bands, self.tables.environment.noise_variance
        by_noise = bands.jacobian_basis @ share
        kept = 1 - 2 * by_noise[:: bands.dim + 1]
        squared = np.square(by_noise, out=by_noise).reshape(bands.dim, bands.dim, -1)
        variances: Array = np.einsum("ijg,sjg->sig", squared, self.variances + noise[:, :, None])
        variances += kept * self.variances
        return variances
