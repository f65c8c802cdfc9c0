"""This module holds the baseline for speed: first-order VTS as it is usually written.

It works in float64, with a Jacobian matrix for each Gaussian.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kaldi_noisecomp import Environment, ModelDir


def plain_vts(model_dir: ModelDir, environment: Environment) -> Callable[[], object]:
    """Return a function that adapts all means and variances once.

    The model is converted to float64 beforehand, so that this is not timed.
    """
    model, bands = model_dir.final.model, model_dir.front_end.bands
    shape = (model.num_gaussians, -1, bands.dim)
    means, variances = (a.astype(float).reshape(shape) for a in (model.means, model.variances))
    dct, inverse = bands.to_features.astype(float), bands.to_bands.astype(float)

    def adapt() -> object:
        speech = means[:, 0] + environment.channel
        ratio = np.exp((environment.noise_mean - speech) @ inverse.T)
        by_speech = (dct / (1 + ratio)[:, None, :]) @ inverse
        by_noise = np.eye(bands.dim) - by_speech
        new_means = np.einsum("gij,gsj->gsi", by_speech, means)
        new_means[:, 0] = speech + np.log1p(ratio) @ dct.T
        new_variances = np.einsum("gij,gsj->gsi", by_speech**2, variances)
        new_variances += np.einsum("gij,sj->gsi", by_noise**2, environment.noise_variance)
        return new_means, new_variances

    return adapt
