"""This module maps static features to and from log filterbank bands, where noise is added."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.errors import NoiseCompError

from .cmvn import Normalisation
from .config import FeatureConfig

DB_PER_LOG_POWER = 10 / np.log(10)
_ENVELOPE_ORDER = 13


@dataclass(frozen=True, eq=False)
class BandMap:
    """A BandMap converts between static features and log filterbank bands.

    The bands are the mel bins, then the frame energy if the features hold it.

    Pitch has zero columns in `to_bands` and zero rows in `to_features`, so it passes unchanged.

    Attributes:
        to_bands: C⁺, (bands, dim). Bands are in log power.
        to_features: C, the DCT with the lifter, (dim, bands).
        envelope: Orthonormal directions of the smooth spectral envelope, (order, dim).
        energy_weights: Where log energy replaces C0, the log of each mel bin's weight in the
            frame energy, (bins,).
    """

    to_bands: Array
    to_features: Array
    envelope: Array
    energy_weights: Array | None = None

    @property
    def dim(self) -> int:
        return int(self.to_bands.shape[1])

    @property
    def num_bands(self) -> int:
        return int(self.to_bands.shape[0])

    @cached_property
    def is_spectral(self) -> Array:
        """Say which feature dimensions come from the spectrum, (dim,). Those of pitch do not."""
        return np.asarray(self.to_bands.any(axis=0))

    @cached_property
    def level(self) -> Array:
        """Return the change of the features when every band rises by 1, (dim,)."""
        return as_float32(self.to_features.sum(axis=1))

    @cached_property
    def level_weights(self) -> Array:
        """Return the weights that give the mean of the bands from static features, (dim,)."""
        return np.asarray(self.to_bands.mean(axis=0))

    @cached_property
    def jacobian_basis(self) -> Array:
        """Return the matrix that turns the bands' slopes s into the flattened C diag(s) C⁺.

        It is (dim², bands).
        """
        basis = self.to_features[:, None, :] * self.to_bands.T
        return as_float32(basis.reshape(-1, self.num_bands))

    def cosines(self, order: int | None = None) -> Array:
        """Return orthonormal rows: `order` cosines over the mel bins, then any energy band.

        The cosines are the first of the DCT; without an `order`, all of them.
        """
        bins = self.num_bands if self.energy_weights is None else len(self.energy_weights)
        rows = np.eye(self.num_bands)
        rows[:bins, :bins] = dct(bins, bins)
        return as_float32(np.delete(rows, slice(order or bins, bins), axis=0))

    def bands(self, statics: Array) -> Array:
        """Convert static features, (..., dim, n), to log filterbank bands, (..., bands, n).

        Without C0, the level of the mel bins follows from their weighted sum being the frame
        energy (Raut et al., section 3). That is exact up to a constant, which cancels in n - x.
        """
        bands: Array = self.to_bands @ statics
        if self.energy_weights is not None:
            mel, energy = bands[..., :-1, :], bands[..., -1:, :]
            weighted = mel - energy + self.energy_weights[:, None]
            peak = weighted.max(axis=-2, keepdims=True)
            mel -= peak + np.log(np.exp(weighted - peak).sum(axis=-2, keepdims=True))
        return bands

    def for_speaker(self, normalisation: Normalisation) -> BandMap:
        """Return this map for a speaker's normalised features, or `self` if it is the same."""
        offset, scale = normalisation
        weights = self.energy_weights
        if weights is None and (scale == 1).all():
            return self
        if weights is not None:
            shape = self.to_bands @ offset
            weights = as_float32(weights + shape[:-1] - shape[-1])
        return replace(
            self,
            to_bands=as_float32(self.to_bands * scale),
            to_features=as_float32(self.to_features / scale[:, None]),
            energy_weights=weights,
        )


def band_map(config: FeatureConfig, pitch_dims: int = 0) -> BandMap:
    """Build the BandMap of a feature configuration, with `pitch_dims` of pitch appended."""
    bins = config.num_bins
    weights = None
    if config.kind == "fbank":
        # The dimensions are in Kaldi's order with the energy first, until the roll below.
        to_features = np.roll(np.eye(config.dim), int(config.use_energy), axis=0)
        to_features[int(config.use_energy) :] *= 1 if config.use_power else 0.5
        to_bands = np.linalg.inv(to_features)
        envelope = np.pad(dct(min(_ENVELOPE_ORDER, bins), bins), ((0, 0), (config.dim - bins, 0)))
    else:
        to_features = lifter(config)[:, None] * dct(config.num_ceps, bins)
        if config.htk_compat:
            to_features[0] *= np.sqrt(2)
        to_bands = np.linalg.pinv(to_features)
        envelope = np.eye(config.dim)[:_ENVELOPE_ORDER]
        if config.use_energy:
            to_features = np.pad(to_features, ((0, 0), (0, 1)))
            to_bands = np.pad(to_bands, ((0, 1), (0, 0)))
            to_features[0], to_bands[:, 0] = np.eye(bins + 1)[-1], 1
            weights = as_float32(emphasis_weights(config, config.raw_energy))
    if config.htk_compat and (config.kind == "mfcc" or config.use_energy):
        order = np.roll(np.arange(config.dim), -1)
        to_features, to_bands, envelope = to_features[order], to_bands[:, order], envelope[:, order]
    pitch = ((0, 0), (0, pitch_dims))
    return BandMap(
        as_float32(np.pad(to_bands, pitch)),
        as_float32(np.pad(to_features.T, pitch).T),
        as_float32(np.pad(envelope, pitch)),
        weights,
    )


def dct(rows: int, bins: int) -> Array:
    """Return the first rows of the orthonormal DCT-II, (rows, bins)."""
    angles = np.pi / bins * np.outer(np.arange(rows), np.arange(bins) + 0.5)
    matrix: Array = np.sqrt(2 / bins) * np.cos(angles)
    matrix[0] /= np.sqrt(2)
    return matrix


def lifter(config: FeatureConfig) -> Array:
    """Return the gain by which Kaldi's lifter multiplies each cepstrum, (cepstra,)."""
    if config.lifter == 0:
        return np.ones(config.num_ceps)
    gains = 1 + config.lifter / 2 * np.sin(np.pi * np.arange(config.num_ceps) / config.lifter)
    if np.abs(gains).min() < 1e-4:
        raise NoiseCompError(
            f"{config.path}: --cepstral-lifter={config.lifter:g} erases a cepstrum, so the "
            "filterbank cannot be recovered. Train with another lifter."
        )
    return gains


def mel_centres(config: FeatureConfig) -> Array:
    """Return the centre of each mel bin in Hz, (bins,)."""
    low, high = np.log1p(np.array([config.low_freq, config.high_freq]) / 700)
    centres: Array = 700 * np.expm1(np.linspace(low, high, config.num_bins + 2)[1:-1])
    return centres


def emphasis_weights(config: FeatureConfig, is_raw: bool) -> Array:
    """Return the log of each mel bin's weight in a frame's energy, (bins,).

    Kaldi's raw energy is taken before pre-emphasis, so if it `is_raw` the weights undo that filter.
    """
    coefficient = config.preemphasis if is_raw else 0
    delay = np.exp(-2j * np.pi * mel_centres(config) / config.sample_rate)
    weights: Array = -2 * np.log(np.abs(1 - coefficient * delay))
    return weights
