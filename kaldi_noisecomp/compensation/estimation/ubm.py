"""This module builds the UBM, a small GMM that stands in for the model during estimation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, blocks
from kaldi_noisecomp.base.constants import estimation as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.mismatch import expected_log_add, gap_between, log_add
from kaldi_noisecomp.model.features.bands import BandMap
from kaldi_noisecomp.model.gaussians.clustering import group_means, kmeans, merge_gaussians, nearest
from kaldi_noisecomp.model.gaussians.likelihoods import likelihood_rows, mixture_posteriors
from kaldi_noisecomp.model.system import System

_IGNORED = 1e6  # inflates the variance of pitch, which noise changes in ways we do not model


class Prediction(NamedTuple):
    """A prediction holds the UBM's Gaussians in an environment, with their Jacobians.

    Gaussians are the first axis here, for batched algebra.
    """

    means: Array
    """(gaussians, streams, dim)"""
    variances: Array
    """(gaussians, streams, dim)"""
    noise_jacobian: Array
    """∂y/∂n, (gaussians, dim, dim). The speech Jacobian is the identity less this."""


class Counts(NamedTuple):
    """This tuple holds the E-step's posterior-weighted sums over frames."""

    occupancy: Array
    """(gaussians,)"""
    errors: Array
    """The sums of y - mean, (gaussians, streams, dim)."""
    squared_errors: Array


class Ubm(NamedTuple):
    """The UBM is a small GMM of the model's speech, over at most its first three streams."""

    weights: Array
    """(gaussians,)"""
    means: Array
    """(streams, dim, gaussians)"""
    variances: Array
    is_averaged: bool = True
    """Whether the mismatch function is averaged over each Gaussian, or taken at its mean."""

    @property
    def centre(self) -> Array:
        """Return the mean of the static features of all speech, (dim,)."""
        return as_float32(self.means[0] @ self.weights)

    @property
    def spread(self) -> Array:
        """Return the variance of the static features of all speech, (dim,)."""
        about_centre = self.variances[0] + np.square(self.means[0] - self.centre[:, None])
        return as_float32(about_centre @ self.weights)

    def noisy_statics(self, bands: BandMap, environment: Environment) -> tuple[Array, Array]:
        """Return the noisy static means, (dim, gaussians), and the noise's share of each band.

        This is Eq. 2 of docs/methods.md.
        """
        exponent = environment.exponent
        speech = environment.through_channel(self.means[0])
        gap = gap_between(bands, environment.noise_mean[:, None], speech, exponent)
        if self.is_averaged:
            variances = environment.variances_through_channel(self.variances[0])
            variances = variances + environment.noise_variance[0][:, None]
            rise, share = expected_log_add(gap, (exponent * bands.to_bands) ** 2 @ variances)
        else:
            rise, share = log_add(gap)
        return speech + (bands.to_features / exponent) @ rise, share

    def predict(self, bands: BandMap, environment: Environment) -> Prediction:
        """Compensate the UBM's means and variances for an environment (Eq. 2 and 3)."""
        streams, dim, _ = self.means.shape
        statics, share = self.noisy_statics(bands, environment)
        by_noise = (share.T @ bands.jacobian_basis.T).reshape(-1, dim, dim)
        by_speech = (np.eye(dim, dtype=np.float32) - by_noise).transpose(0, 2, 1)
        means = environment.dynamics_through_channel(self.means).transpose(2, 0, 1) @ by_speech
        means[:, 0] = statics.T
        variances = environment.variances_through_channel(self.variances).transpose(2, 0, 1)
        variances = variances @ np.square(by_speech)
        variances += environment.noise_variance[:streams] @ np.square(by_noise).transpose(0, 2, 1)
        return Prediction(means, variances, by_noise)

    def accumulate(self, prediction: Prediction, moments: Array, stride: int = 1) -> Counts:
        """Run the E-step, Eq. 5, on `frame_moments`, letting one frame stand for `stride`."""
        moments = moments[::stride]
        means = prediction.means
        rows = likelihood_rows(self.weights, means, prediction.variances)
        posteriors = mixture_posteriors(rows, moments)
        sums = stride * (posteriors @ moments).astype(np.float64)
        first, second = (part.reshape(means.shape) for part in np.split(sums[:, :-1], 2, axis=1))
        errors = first - sums[:, -1, None, None] * means
        squared_errors = (second - means * (first + errors)).clip(0)
        return Counts(as_float32(sums[:, -1]), as_float32(errors), as_float32(squared_errors))


def merge_into_ubm(system: System, size: int) -> Ubm:
    """Cluster the model's Gaussians, weighted by their use in training, into about `size`."""
    priors = system.gaussian_priors.astype(np.float64) + 1e-12
    streams = min(tuned.UBM_STREAMS, system.front_end.context.num_streams)
    spectral = np.tile(system.front_end.bands.is_spectral, streams)

    def marginals(which: slice | Indices) -> tuple[Array, Array]:
        """Return some Gaussians' means and variances over the UBM's streams, one row each."""
        means, variances = (
            part[:streams].reshape(len(spectral), -1).T for part in system.stream_gaussians(which)
        )
        return means, variances * np.where(spectral, 1, _IGNORED).astype(np.float32)

    seen = np.arange(len(priors))[:: -(-len(priors) // tuned.UBM_CLUSTERED)]
    means, variances = marginals(seen)
    spread = as_float32(np.sqrt(priors[seen] @ variances / priors[seen].sum()))
    points = as_float32(means / spread)
    centres = group_means(points, priors[seen], kmeans(points, priors[seen], size))
    # Merged block by block and then again, so that a large model needs no large copy.
    parts = []
    for block in blocks(len(priors), tuned.UBM_CLUSTERED):
        means, variances = marginals(block)
        used, labels = np.unique(nearest(means / spread, centres), return_inverse=True)
        merged = merge_gaussians(priors[block], means, variances, labels)
        parts.append((np.bincount(labels, priors[block]), *merged, used))
    weights, means, variances, used = map(np.concatenate, zip(*parts, strict=True))
    labels = np.unique(used, return_inverse=True)[1]
    means, variances = merge_gaussians(weights, means, variances, labels)
    shape = (streams, system.front_end.dim, -1)
    return Ubm(
        as_float32(np.bincount(labels, weights) / weights.sum()),
        as_float32(means.T).reshape(shape),
        as_float32(variances.T).reshape(shape),
    )
