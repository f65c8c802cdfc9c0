"""A model together with everything that gives its numbers a meaning. Arrays only."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices, single
from ..io.model import AcousticModel
from .front_end import FrontEnd
from .lifting import Lifting

_QUIETEST_SHARE = 0.15


class StreamGaussians(NamedTuple):
    """Marginal means and variances, each (streams, dim, gaussians)."""

    means: Array
    variances: Array


@dataclass(frozen=True, eq=False)
class System:
    """Attributes:
    pdf_priors: Each pdf's share of the training frames, (pdfs,).
    lifting: For an LDA model, the way back to the spliced window.
    """

    model: AcousticModel
    front_end: FrontEnd
    pdf_priors: Array
    silence_phones: tuple[int, ...] = ()
    lifting: Lifting | None = None

    @cached_property
    def gaussian_priors(self) -> Array:
        return single(self.model.weights * self.pdf_priors[self.model.gaussian_pdfs])

    def stream_gaussians(self, which: slice | Indices = slice(None)) -> StreamGaussians:
        means, variances = self.model.means[which].T, self.model.variances[which].T
        if self.lifting is not None:
            matrix, offset, residual = self.lifting
            means = matrix @ means + offset[:, None]
            variances = matrix**2 @ variances + (residual**2).sum(axis=1, keepdims=True)
        shape = (self.front_end.context.num_streams, self.front_end.dim, -1)
        return StreamGaussians(single(means).reshape(shape), single(variances).reshape(shape))

    @cached_property
    def static_means(self) -> Array:
        """(dim, gaussians); for an LDA model, the mean over the window."""
        dim = self.front_end.dim
        if self.lifting is None:
            return single(self.model.means[:, :dim].T)
        matrix, offset, _ = self.lifting
        return single(matrix[:dim] @ self.model.means.T + offset[:dim, None])

    @cached_property
    def is_silence(self) -> Array:
        """Per pdf. Where the silence phones are unknown, the quietest pdfs stand in."""
        silent = np.zeros(self.model.num_pdfs, bool)
        transitions = self.model.transitions
        if transitions is not None:
            silent[transitions.pdfs[np.isin(transitions.phones, self.silence_phones)]] = True
        has_spectra = self.lifting is not None or self.front_end.projection is None
        if has_spectra and not silent.any():
            levels = self.front_end.bands.to_bands.mean(axis=0) @ self.static_means
            by_pdf = np.add.reduceat(levels * self.model.weights, self.model.pdf_offsets[:-1])
            order = np.argsort(by_pdf)
            count = np.searchsorted(np.cumsum(self.pdf_priors[order]), _QUIETEST_SHARE)
            silent[order[: count + 1]] = True
        return silent

    @cached_property
    def training_noise(self) -> Array:
        """The mean of the silence pdfs, (dim,): the background of the training data."""
        weights = self.gaussian_priors * self.is_silence[self.model.gaussian_pdfs]
        return single(self.static_means @ weights / weights.sum())
