"""This module holds a GMM-HMM acoustic model as flat arrays."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.errors import NoiseCompError

from .transitions import TransitionModel


class NaturalParameters(NamedTuple):
    """NaturalParameters holds Gaussians as Kaldi stores them, with the fields in Kaldi's order."""

    gconsts: Array
    weights: Array
    means_invvars: Array
    inv_vars: Array


@dataclass(frozen=True, eq=False)
class AcousticModel:
    """An AcousticModel holds diagonal GMMs, one per pdf, and the transition model over them.

    Attributes:
        weights: (gaussians,), summing to 1 within each pdf unless its phone was boosted.
        means: (gaussians, dim).
        variances: (gaussians, dim).
        pdf_offsets: (pdfs + 1,). Pdf `p` owns Gaussians `pdf_offsets[p]:pdf_offsets[p + 1]`.
        transitions: None for a model from a table, which holds none.
    """

    weights: Array
    means: Array
    variances: Array
    pdf_offsets: Indices
    transitions: TransitionModel | None = None
    # Dividing and multiplying back changes last bits, so a model that was read keeps the
    # file's numbers here. Its arrays above are read-only, and `replace` drops this field.
    _stored: NaturalParameters | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        count = len(self.weights)
        if self.means.ndim != 2 or not self.means.shape == self.variances.shape == (
            count,
            self.dim,
        ):
            raise NoiseCompError(
                f"{count} weights do not fit means of shape {self.means.shape} "
                f"and variances of shape {self.variances.shape}."
            )
        if self.pdf_offsets[0] != 0 or self.pdf_offsets[-1] != count or self.pdf_sizes.min() < 1:
            raise NoiseCompError(f"pdf_offsets must rise from 0 to {count}, the Gaussians' number.")

    @property
    def dim(self) -> int:
        return int(self.means.shape[1])

    @property
    def num_gaussians(self) -> int:
        return len(self.weights)

    @property
    def num_pdfs(self) -> int:
        return len(self.pdf_offsets) - 1

    @property
    def pdf_sizes(self) -> Indices:
        return np.diff(self.pdf_offsets)

    @property
    def gaussian_pdfs(self) -> Indices:
        """Return the pdf that owns each Gaussian, (gaussians,)."""
        return np.repeat(np.arange(self.num_pdfs), self.pdf_sizes)

    @property
    def mixture_shares(self) -> Array:
        """Return the weights with any factor from `gmm-boost-silence` divided out, (gaussians,)."""
        totals = np.add.reduceat(self.weights, self.pdf_offsets[:-1])
        shares: Array = (
            self.weights / np.where(abs(totals - 1) < 1e-3, 1, totals)[self.gaussian_pdfs]
        )
        return shares

    def with_gaussians(self, means: Array, variances: Array) -> AcousticModel:
        return replace(self, means=means, variances=variances)
