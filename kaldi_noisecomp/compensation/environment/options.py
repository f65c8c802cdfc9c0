"""This module defines the options of estimation. It avoids NumPy, so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from kaldi_noisecomp.base.settings import Settings, setting

DEFAULT_EXPONENT = 0.5
EXPONENT_LIMITS = (0.05, 4.0)


class EstimateKind(NamedTuple):
    """This tuple says what a method needs of the estimate. The defaults are what VTS needs."""

    is_averaged: bool = True
    """Whether the mismatch function is averaged over each Gaussian. That puts the noise lower and
    lets the channel stray in masked bands, so that a straight step toward the noise falls short."""
    may_widen: bool = True
    """Whether a scale may widen a model whose training data was noisier than the test data."""


@dataclass(frozen=True)
class EstimationOptions(Settings):
    """These options control how environments are estimated."""

    noise_from: str = setting(
        "quiet",
        "where the first noise estimate comes from: edge and low-energy frames, or the start",
        choices=("quiet", "first"),
    )
    first_ms: float = setting(100.0, "length of the start under --noise-from first", low=1)
    refine_iters: int = setting(
        4, "maximum-likelihood steps; 0 keeps the first estimate", low=0, high=100
    )
    channel: str = setting(
        "ml",
        "channel estimate: maximum likelihood, Matrouf and Gauvain's iteration, a gain, or none",
        choices=("ml", "iterative", "level", "none"),
    )
    warp: bool = setting(True, "fit a linear map of the speaker's cepstrum too, for vts")
    exponent: float = setting(
        DEFAULT_EXPONENT,
        "gamma of the mismatch function: 1 adds powers, 0.5 magnitudes",
        low=EXPONENT_LIMITS[0],
        high=EXPONENT_LIMITS[1],
    )
