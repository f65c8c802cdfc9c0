"""This module joins a model to everything that gives its numbers a meaning. It reads no files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.constants import compensation as tuned
from kaldi_noisecomp.io.kaldi.model import AcousticModel

from .features.front_end import FrontEnd
from .lifting import Lifting


class StreamGaussians(NamedTuple):
    """StreamGaussians holds the Gaussians' marginal means and variances in each stream.

    Each field is (streams, dim, gaussians).
    """

    means: Array
    variances: Array


@dataclass(frozen=True, eq=False)
class System:
    """A System is an acoustic model with its front end, pdf priors and silence phones.

    Attributes:
        pdf_priors: Each pdf's share of the training frames, (pdfs,).
        silence_phones: The phones that are not speech, spoken noise included.
        pause_phones: The silence phones that stand for pauses, where that is known.
        lifting: For an LDA model, the way back to the spliced window.
    """

    model: AcousticModel
    front_end: FrontEnd
    pdf_priors: Array
    silence_phones: tuple[int, ...] = ()
    lifting: Lifting | None = None
    pause_phones: tuple[int, ...] = ()

    @cached_property
    def gaussian_priors(self) -> Array:
        """Return each Gaussian's share of the training frames, (gaussians,)."""
        return as_float32(self.model.mixture_shares * self.pdf_priors[self.model.gaussian_pdfs])

    def typical_pdfs(self, count: int) -> tuple[Indices, Array]:
        """Draw so many pdfs evenly by their priors, and return the distinct ones with shares."""
        places = (np.arange(count) + 0.5) / count
        drawn = np.searchsorted(np.cumsum(self.pdf_priors, dtype=np.float64), places)
        pdfs, counts = np.unique(drawn, return_counts=True)
        return pdfs, as_float32(counts / count)

    def stream_gaussians(self, which: slice | Indices = slice(None)) -> StreamGaussians:
        """Return the chosen Gaussians stream by stream, lifting those of an LDA model first."""
        means, variances = self.model.means[which].T, self.model.variances[which].T
        if self.lifting is not None:
            matrix, offset, residual = self.lifting
            means = matrix @ means + offset[:, None]
            variances = matrix**2 @ variances + (residual**2).sum(axis=1, keepdims=True)
        shape = (self.front_end.context.num_streams, self.front_end.dim, -1)
        return StreamGaussians(
            as_float32(means).reshape(shape), as_float32(variances).reshape(shape)
        )

    @cached_property
    def static_means(self) -> Array:
        """Return the static means, (dim, gaussians); under LDA, the means over the window."""
        dim = self.front_end.dim
        if self.lifting is None:
            return as_float32(self.model.means[:, :dim].T)
        matrix, offset, _ = self.lifting
        return as_float32(matrix[:dim] @ self.model.means.T + offset[:dim, None])

    @cached_property
    def is_silence(self) -> Array:
        """Say which pdfs belong to silence phones, (pdfs,).

        Where the silence phones are unknown, the quietest pdfs stand in.
        """
        silent = self._pdfs_of(self.silence_phones)
        if self._has_spectra and not silent.any():
            order = np.argsort(self._pdf_levels)
            count = np.searchsorted(np.cumsum(self.pdf_priors[order]), tuned.QUIETEST_SHARE)
            silent[order[: count + 1]] = True
        return silent

    @cached_property
    def is_pause(self) -> Array:
        """Say which pdfs belong to pauses: silence less the spoken noises (SPN, NSN), (pdfs,).

        Where the pause phones are unknown, the quietest silence phone stands in.
        """
        if (named := self._pdfs_of(self.pause_phones)).any():
            return named
        phones = [pdfs for phone in self.silence_phones if (pdfs := self._pdfs_of([phone])).any()]
        if not (phones and self._has_spectra):
            return self.is_silence
        return min(
            phones, key=lambda p: np.average(self._pdf_levels[p], weights=self.pdf_priors[p])
        )

    @cached_property
    def training_noise(self) -> Array:
        """Return the noise of the training data: the static mean of the pdfs of pauses, (dim,)."""
        weights = self.gaussian_priors * self.is_pause[self.model.gaussian_pdfs]
        return as_float32(self.static_means @ weights / weights.sum())

    @property
    def _has_spectra(self) -> bool:
        """Say whether the means can be mapped to bands, which under LDA needs a lifting."""
        return self.lifting is not None or self.front_end.projection is None

    @cached_property
    def _pdf_levels(self) -> Array:
        """Return each pdf's log power, averaged over its Gaussians and the bands, (pdfs,)."""
        levels = self.front_end.bands.level_weights @ self.static_means
        return np.add.reduceat(levels * self.model.mixture_shares, self.model.pdf_offsets[:-1])

    def _pdfs_of(self, phones: Sequence[int]) -> Array:
        """Return a mask of the pdfs that any of `phones` uses, (pdfs,)."""
        chosen, transitions = np.zeros(self.model.num_pdfs, bool), self.model.transitions
        if transitions is not None:
            chosen[transitions.pdfs[np.isin(transitions.phones, phones)]] = True
        return chosen
