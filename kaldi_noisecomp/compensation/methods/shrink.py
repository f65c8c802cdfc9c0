"""This module implements cepstral shrinking.

See Lee and Wang, "A Study on Adaptations of Cepstral and Delta Cepstral Coefficients".

Every type moves a mean along straight lines: mean = base + λ shrinking + δλ translation, with a
second λ for the deltas in type 4. The inner products are the paper's, weighted by 1 / variance.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, blocks
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.composition.block import ROWS_AT_ONCE
from kaldi_noisecomp.compensation.composition.update import (
    MethodOptions,
    apply_update,
    noise_variance_in_model,
)
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.mismatch import add_noise
from kaldi_noisecomp.compensation.environment.options import EstimateKind
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.features.bands import BandMap

from .method import FrameModel, Method

# How much of λ reaches the deltas: they are scaled by 1 - share + share λ.
_DELTA_SHARE = {"1": 1.0, "2": 0.0, "3": 1.0, "4": 1.0, "M1": 0.5, "M3": 0.5}
_DELTA_ENERGY_SCALE = 0.075  # section II.B


@dataclass(frozen=True)
class ShrinkOptions(MethodOptions):
    """These options choose how λ is set, what cepstra shrink toward, and how the deltas follow."""

    shrink_type: str = setting("1", "how the deltas follow", choices=tuple(_DELTA_SHARE))
    shrink_factor: str = setting(
        "best-fit",
        "lambda per frame and Gaussian by best fit, or per frame from its signal-to-noise ratio",
        choices=("best-fit", "bilinear"),
    )
    shrink_toward: str = setting(
        "noise", "the noise's cepstrum, or a flat one as in the paper", choices=("noise", "zero")
    )
    lowest_factor: float = setting(0.35, "m of the bilinear function", low=0, high=1)
    half_point: float = setting(-0.005, "alpha of the bilinear function", low=-100, high=-1e-9)


class _Lines(NamedTuple):
    """This tuple holds the straight lines along which shrinking moves the means.

    Each array is (gaussians, model dim); `directions` has one more axis in front, for each λ.
    """

    base: Array
    directions: Array
    translation: Array


class Shrink(Method):
    """This method shrinks cepstra toward the noise, by a factor λ that changes with every frame."""

    Options = ShrinkOptions
    default_update = "means"
    varies_by_frame = True
    estimate_kind = EstimateKind(is_averaged=False)

    def prepare(self) -> None:
        system, context = self.system, self.system.front_end.context
        self._streams, variances = system.stream_gaussians()
        self._static_variances = variances[0].copy()
        # The value of each stream for a window that rises by 1 a frame.
        self._ramp = as_float32(context.filters @ (np.arange(context.width) - context.left))
        self._ramp[0] = 0
        slopes = np.tensordot(self._ramp, self._streams, 1) / max(self._ramp @ self._ramp, 1e-9)
        self._state_slopes = np.add.reduceat(
            slopes * system.model.mixture_shares, system.model.pdf_offsets[:-1], 1
        )

    def frame_model(self, environment: Environment) -> FrameModel:
        lines, bands = self._lines(environment), environment.bands(self.system.front_end)
        variances = self.adapt(environment).variances
        is_best_fit = self.options.shrink_factor == "best-fit"
        vectors = (
            lines.directions if is_best_fit else np.stack([lines.directions[0], lines.translation])
        )
        base = lines.base + self._state_translation(bands, lines) if is_best_fit else lines.base
        weighted = vectors / variances
        at_base = np.einsum("igd,gd->ig", weighted, base)[:, :, None]
        products = np.einsum("igd,jgd->gij", weighted, vectors)
        inverses = as_float32(_inverse(products))

        def gains(statics: Array, frames: Indices, inputs: Array) -> Array:
            pulls = weighted @ inputs.T - at_base
            if is_best_fit:
                return as_float32(0.5 * np.einsum("igt,gij,jgt->gt", pulls, inverses, pulls))
            factors = self._frame_factors(environment, bands, statics, frames)
            lengths = np.einsum("it,jt->ijt", factors, factors).reshape(4, -1)
            return as_float32(
                (pulls * factors[:, None]).sum(0) - 0.5 * products.reshape(-1, 4) @ lengths
            )

        return FrameModel(self.system.model.with_gaussians(base, variances), gains)

    def adapt(self, environment: Environment) -> AcousticModel:
        """Return the fixed model that is nearest to the frame-by-frame one.

        Each Gaussian takes the λ that its mean would get as a frame heard in the noise.
        """
        model, noise_variance = self.system.model, noise_variance_in_model(self.system, environment)
        means, variances = np.empty((2, *model.means.shape), np.float32)
        for span in blocks(model.num_gaussians, ROWS_AT_ONCE):
            lines, factors = self._lines(environment, span), self._fixed_factors(environment, span)
            means[span] = lines.base + factors * lines.directions.sum(axis=0)
            variances[span] = (
                factors**2 * model.variances[span] + (1 - factors) ** 2 * noise_variance
            )
        # `_lines` has already applied `--update` to the means.
        update = self.update._replace(static_means=True, dynamic_means=True)
        floor = self.options.variance_floor
        return apply_update(self.system, update, floor, environment, means, variances)

    def _fixed_factors(self, environment: Environment, span: slice) -> Array:
        """Return the λ of each Gaussian's mean as heard in the noise, (gaussians, 1)."""
        bands, noise = environment.bands(self.system.front_end), environment.noise_mean[:, None]
        speech = environment.through_channel(self._streams[0, :, span])
        if self.options.shrink_factor == "bilinear":
            excess = _log_power(bands, noise) - _log_power(bands, speech)
            factors = self._bilinear(-np.logaddexp(0, excess))
        else:
            heard = add_noise(bands, speech, noise, environment.exponent) - speech
            offsets = speech - self._target(environment)[:, None]
            weights = bands.is_spectral[:, None] / self._static_variances[:, span]
            factors = 1 + (heard * offsets * weights).sum(0) / (
                (offsets**2 * weights).sum(0) + 1e-9
            )
        return as_float32(factors.clip(0, 1))[:, None]

    def _target(self, environment: Environment) -> Array:
        """Return the static features toward which cepstra shrink, (dim,).

        The paper's cepstra have no C0, so even its flat target takes the noise's level.
        """
        if self.options.shrink_toward == "noise":
            return environment.noise_mean
        bands, normalisation = environment.bands(self.system.front_end), environment.normalisation
        zero = 0 * bands.level if normalisation is None else normalisation.apply(0 * bands.level)
        level = bands.level_weights @ (environment.noise_mean - zero)
        return as_float32(zero + level * bands.level)

    def _lines(self, environment: Environment, span: slice = slice(None)) -> _Lines:
        """Return the lines along which the means of the Gaussians `span` move, for this type."""
        front_end, kind, update = self.system.front_end, self.options.shrink_type, self.update
        clean = self._streams[:, :, span]
        heard = clean.copy()
        if update.static_means:
            heard[0] = environment.through_channel(heard[0])
        if update.dynamic_means:
            heard[1:] = environment.dynamics_through_channel(heard[1:])
        spectral = front_end.bands.is_spectral[:, None]
        cepstra = (heard[0] - self._target(environment)[:, None]) * spectral
        static, dynamic = np.zeros_like(heard), np.zeros_like(heard)
        static[0] = cepstra * update.static_means
        dynamic[1:] = heard[1:] * spectral * (_DELTA_SHARE[kind] * update.dynamic_means)
        translates = kind in ("1", "M1") and update.dynamic_means
        is_split = kind == "4" and self.options.shrink_factor == "best-fit"
        directions = [static, dynamic] if is_split else [static + dynamic]

        def in_model(streams: Array) -> Array:
            flat = streams.reshape(-1, streams.shape[-1]).T
            projection = front_end.projection
            return as_float32(flat if projection is None else flat @ projection.matrix.T)

        return _Lines(
            self.system.model.means[span] + in_model(heard - clean - static - dynamic),
            np.stack([in_model(direction) for direction in directions]),
            in_model(self._ramp[:, None, None] * cepstra * translates),
        )

    def _state_translation(self, bands: BandMap, lines: _Lines) -> Array:
        """Return δλ times the translation under best fit, (gaussians, model dim).

        There δλ is a multiple of the state's mean delta log energy.
        """
        by_pdf = _DELTA_ENERGY_SCALE * bands.level_weights @ self._state_slopes
        return as_float32(by_pdf[self.system.model.gaussian_pdfs, None] * lines.translation)

    def _bilinear(self, log_signal_ratio: Array) -> Array:
        """Return λ as the bilinear function of the log signal ratio (Eq. 6)."""
        lowest, half = self.options.lowest_factor, self.options.half_point
        return as_float32((lowest * log_signal_ratio + half) / (log_signal_ratio + half))

    def _frame_factors(
        self, environment: Environment, bands: BandMap, statics: Array, frames: Indices
    ) -> Array:
        """Return the bilinear λ(t) and its slope δλ(t) for `frames`, (2, frames).

        The speech power is taken as the frame's power less the noise's.
        """
        context = self.system.front_end.context
        around = statics[context.windows(len(statics), frames)].transpose(1, 2, 0)
        excess = _log_power(bands, environment.noise_mean[:, None]) - _log_power(bands, around)
        factors = self._bilinear(np.log(-np.expm1(np.minimum(excess, -1e-6))))
        slope_filter = self._ramp @ context.filters / max(self._ramp @ self._ramp, 1e-9)
        return as_float32(np.stack([factors[context.left], slope_filter @ factors]))


def _log_power(bands: BandMap, statics: Array) -> Array:
    """Return the log of the total band power, (..., n), of static features, (..., dim, n)."""
    return np.asarray(np.logaddexp.reduce(bands.bands(statics), axis=-2))


def _inverse(products: Array) -> Array:
    """Invert each Gaussian's matrix of inner products, with a little added to its diagonal.

    A mean that is already at the target has no direction to move in, so its matrix is singular.
    """
    return np.linalg.inv(products + 1e-6 * np.eye(products.shape[1]))
