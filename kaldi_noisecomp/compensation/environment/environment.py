"""This module defines `Environment`, which says how the test conditions differ from training."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.model.features.bands import BandMap
from kaldi_noisecomp.model.features.cmvn import Normalisation
from kaldi_noisecomp.model.features.front_end import FrontEnd

from .options import DEFAULT_EXPONENT, EXPONENT_LIMITS


class FrameSample(NamedTuple):
    """A frame sample holds real test frames, for methods that combine frames and not Gaussians."""

    frames: Array
    """Frames from all over the speaker's utterances, (frames, dim)."""
    noise: Array
    """Mostly consecutive frames that were taken as noise, (frames, dim)."""


@dataclass(frozen=True, eq=False)
class Environment:
    """An environment holds a noise and a channel, in the units of the normalised static features.

    Clean speech x is heard as y = x' + C log(1 + exp(γ C⁺ (n - x'))) / γ, where
    x' = scale * warp(x) + channel (Eq. 1 of docs/methods.md).

    Attributes:
        channel: h, (dim,). Under CMN it also absorbs the training and test means.
        noise_mean: (dim,).
        noise_variance: (streams, dim): of the static features, then of each order of deltas.
        exponent: γ; 1 adds powers and 0.5 adds magnitudes.
        scale: (dim,), under `--norm-vars=true`: the clean spread over the noisy one.
        warp: (dim, dim + 1), an affine map of the means that fits the speaker. `vts` uses it.
        normalisation: The speaker's CMVN, which energy and `--norm-vars` models depend on.
        sample: Real test frames, for the data-driven methods. They are not saved with the rest.
        digital_silence: Gaussians that the pdfs of pauses gain where the audio has stretches of
            zeros. Each row is a weight, a mean and a variance, (gaussians, 1 + 2 model dim).
    """

    channel: Array
    noise_mean: Array
    noise_variance: Array
    exponent: float = DEFAULT_EXPONENT
    scale: Array | None = None
    warp: Array | None = None
    normalisation: Normalisation | None = None
    sample: FrameSample | None = None
    digital_silence: Array | None = None

    def __post_init__(self) -> None:
        dim = np.size(self.channel)
        shapes = {"channel": (dim,), "noise_mean": (dim,), "scale": (dim,), "warp": (dim, dim + 1)}
        shapes["noise_variance"] = (max(1, np.size(self.noise_variance) // max(dim, 1)), dim)
        for name, shape in shapes.items():
            if getattr(self, name) is not None or name not in ("scale", "warp"):
                object.__setattr__(self, name, _checked(name, getattr(self, name), shape))
        if self.normalisation is not None:
            parts = (_checked("normalisation", part, (dim,)) for part in self.normalisation)
            object.__setattr__(self, "normalisation", Normalisation(*parts))
        spreads = [self.noise_variance, self.scale, self.normalisation and self.normalisation.scale]
        if self.digital_silence is not None:
            rows = _checked("digital_silence", self.digital_silence, None)
            object.__setattr__(self, "digital_silence", rows)
            spreads += [rows[:, 0], rows[:, rows.shape[1] // 2 + 1 :], 1 - rows[:, :1].sum(axis=0)]
        if any(spread is not None and (spread <= 0).any() for spread in spreads):
            raise NoiseCompError("an environment's variances and scales must be positive.")
        low, high = EXPONENT_LIMITS
        if not low <= self.exponent <= high:
            raise NoiseCompError(f"the exponent is {self.exponent}; use {low} to {high}.")

    def check_fits(self, front_end: FrontEnd) -> None:
        """Raise `NoiseCompError` unless the environment's shapes are those of this front end."""
        wanted = (front_end.context.num_streams, front_end.dim)
        if self.noise_variance.shape != wanted:
            raise NoiseCompError(
                f"the environment's noise variance has shape {self.noise_variance.shape}, but the "
                f"model needs {wanted}. Estimate the environment with this model."
            )
        if (
            self.digital_silence is not None
            and self.digital_silence.shape[1] != 1 + 2 * front_end.model_dim
        ):
            raise NoiseCompError(
                "the environment's digital silence is of another model. Estimate it again."
            )

    def bands(self, front_end: FrontEnd) -> BandMap:
        """Return the map between features and filterbank bands under this environment's CMVN."""
        if self.normalisation is None:
            return front_end.bands
        return front_end.bands.for_speaker(self.normalisation)

    def renormalised(self, then: Normalisation) -> Environment:
        """Return the same environment in the units that follow the further normalisation `then`."""
        dim = len(self.channel)
        before = self.normalisation or Normalisation(np.zeros(dim), np.ones(dim))
        scale = self.scale
        if (then.scale != 1).any():
            scale = (1 if scale is None else scale) / then.scale
        return replace(
            self,
            channel=then.apply(self.channel),
            noise_mean=then.apply(self.noise_mean),
            noise_variance=self.noise_variance / then.scale**2,
            scale=scale,
            normalisation=Normalisation(before.undo(then.offset), before.scale * then.scale),
        )

    def through_channel(self, statics: Array) -> Array:
        """Apply warp, scale and channel to static features or means, (..., dim, n), giving x'."""
        if self.warp is None and self.scale is None:
            return as_float32(statics + self.channel[:, None])
        bias = self.channel
        if self.warp is not None:
            bias = bias + self.warp[:, -1] * (1 if self.scale is None else self.scale)
        heard = self.dynamics_through_channel(statics)
        heard += bias[:, None]
        return heard

    def dynamics_through_channel(self, dynamics: Array) -> Array:
        """Apply the warp and scale to dynamic features or means, (..., dim, n).

        These are differences between frames, so every constant offset cancels.
        """
        if self.warp is not None:
            dynamics = self.warp[:, :-1] @ dynamics
        return dynamics if self.scale is None else as_float32(dynamics * self.scale[:, None])

    def variances_through_channel(self, variances: Array) -> Array:
        """Apply the scale to variances, (..., dim, n). The warp moves only means."""
        return variances if self.scale is None else as_float32(variances * self.scale[:, None] ** 2)


def _checked(name: str, values: object, shape: tuple[int, ...] | None) -> Array:
    """Return `values` as a finite float32 array of `shape`, or as any matrix if that is None."""
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise NoiseCompError(f"an environment's {name} must be an array of numbers.") from None
    shape = shape or np.atleast_2d(array).shape[-2:]
    is_flat = array.ndim == 1 and array.size == np.prod(shape)
    if not array.size or not (array.shape == shape or is_flat):
        raise NoiseCompError(f"an environment's {name} has shape {array.shape}, not {shape}.")
    if not (np.abs(array) < 1e12).all():
        raise NoiseCompError(f"an environment's {name} holds NaN, infinity or a huge value.")
    return as_float32(array.reshape(shape))
