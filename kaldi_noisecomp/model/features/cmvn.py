"""This module normalises cepstral means and variances, as `apply-cmvn` does."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32, blocks
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.kaldi.options import KaldiOptions

_VARIANCE_FLOOR = 1e-20  # Kaldi's


class Normalisation(NamedTuple):
    """A Normalisation maps one speaker's features to the model's units.

    The map is (features - offset) / scale. Both fields are (dim,).
    """

    offset: Array
    scale: Array

    def apply(self, features: Array) -> Array:
        return as_float32((features - self.offset) / self.scale)

    def undo(self, normalised: Array) -> Array:
        return as_float32(normalised * self.scale + self.offset)


@dataclass(frozen=True)
class Cmvn:
    """Cmvn holds the options of `apply-cmvn` that the model was trained with."""

    means: bool = True
    variances: bool = False
    skip_dims: tuple[int, ...] = ()

    @classmethod
    def from_options(cls, options: KaldiOptions) -> Cmvn:
        skipped = [dim for dim in options.text("skip-dims", "").split(":") if dim]
        if not all(dim.isascii() and dim.isdigit() for dim in skipped):
            raise options.invalid("skip-dims", "dimensions joined by colons, such as 13:14:15")
        means, variances = options.flag("norm-means", True), options.flag("norm-vars", False)
        if variances and not means:
            raise options.invalid("norm-vars", "false, as the means are not normalised")
        return cls(means, variances, tuple(map(int, skipped)))

    def normalisation(self, stats: Array) -> Normalisation:
        """Return the normalisation that a speaker's CMVN statistics give under these options.

        `stats` are Kaldi's, (2, dim + 1): sums and the count, then sums of squares.
        """
        dim, count = stats.shape[1] - 1, float(stats[0, -1])
        offset, scale = np.zeros(dim), np.ones(dim)
        if self.means and count > 0:
            offset = stats[0, :-1] / count
            if self.variances:
                if len(stats) < 2:
                    raise NoiseCompError("the CMVN statistics lack the row for --norm-vars=true.")
                scale = np.sqrt(np.maximum(stats[1, :-1] / count - offset**2, _VARIANCE_FLOOR))
        skipped = [index for index in self.skip_dims if index < dim]
        offset[skipped], scale[skipped] = 0, 1
        return Normalisation(as_float32(offset), as_float32(scale))

    def __str__(self) -> str:
        return "CMVN" if self.variances else "CMN" if self.means else "no CMN"


def cmvn_stats(utterances: Iterable[Array], dim: int) -> Array:
    """Accumulate the statistics of `compute-cmvn-stats` over some utterances, (2, dim + 1)."""
    stats = np.zeros((2, dim + 1))
    for features in utterances:
        for block in blocks(len(features), 1 << 14):
            frames = features[block].astype(np.float64)
            stats[:, :-1] += frames.sum(axis=0), np.square(frames).sum(axis=0)
        stats[0, -1] += len(features)
    return stats
