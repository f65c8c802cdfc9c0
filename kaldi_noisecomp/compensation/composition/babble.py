"""This module helps VTS with babble, a noise that fluctuates as much as speech does.

docs/methods.md, "Babble", has the method.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kaldi_noisecomp.base.arrays import Indices, evenly
from kaldi_noisecomp.base.constants import compensation as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.system import System


class BabbleNarrower:
    """This class scales down the dynamic variance of babble before speech pdfs are adapted to it.

    Babble's true dynamic variance would widen the phones until none of them beats a pause.
    """

    def __init__(self, system: System) -> None:
        some = evenly(system.model.num_gaussians, tuned.FLUCTUATION_GAUSSIANS)
        means, variances = (part[1:2] for part in system.stream_gaussians(some))
        priors = system.gaussian_priors[some] + 1e-12
        self._speech = (variances + np.square(means)) @ (priors / priors.sum())
        self._is_spectral = system.front_end.bands.is_spectral

    def for_speech(self, environment: Environment) -> Environment:
        """Return the environment to adapt speech pdfs to: the same object, unless it is babble."""
        if not len(self._speech):
            return environment
        variance, speech = environment.noise_variance.copy(), self._speech.T
        ratios = variance[1] / environment.variances_through_channel(speech)[:, 0]
        if (ratio := ratios[self._is_spectral].mean()) <= tuned.MOST_FLUCTUATION:
            return environment
        variance[1:] *= max(tuned.MOST_FLUCTUATION / ratio, tuned.LEAST_FLUCTUATION_FACTOR)
        return replace(environment, noise_variance=variance)


def pauses_alone(system: System) -> tuple[System, Indices]:
    """Return a system of only the pause pdfs, and the indices of its Gaussians in the model."""
    model, is_pause = system.model, system.is_pause
    which = np.flatnonzero(is_pause[model.gaussian_pdfs])
    offsets = np.concatenate([[0], np.cumsum(model.pdf_sizes[is_pause])])
    part = AcousticModel(model.weights[which], model.means[which], model.variances[which], offsets)
    return replace(system, model=part, pdf_priors=system.pdf_priors[is_pause]), which
