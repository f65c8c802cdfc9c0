"""This module estimates environments as if the digital silence had been cut out of the audio."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from kaldi_noisecomp.base.arrays import Array, evenly
from kaldi_noisecomp.base.constants import digital_silence as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.model.corpus.corpus import Speaker
from kaldi_noisecomp.model.digital_silence import fit_gaussians
from kaldi_noisecomp.model.features.cmvn import Normalisation, cmvn_stats
from kaldi_noisecomp.model.system import System

from .source import EnvironmentSource


def silence_gaussians(system: System, utterances: Iterable[tuple[Speaker, str]]) -> Array | None:
    """Fit the rows of `Environment.digital_silence`, or return None if the utterances have none."""
    front_end, inputs = system.front_end, []
    for speaker, key in utterances:
        if not (live := speaker.live(key)).are_all:
            frames = live.spoilt_sample(front_end.context.left)
            inputs.append(front_end.model_input(speaker.normalised(key), frames))
    if not inputs:
        return None
    return fit_gaussians(np.concatenate(inputs), system.gaussian_priors @ system.model.variances)


def without_digital_silence(
    system: System, speaker: Speaker
) -> tuple[Speaker, Callable[[Environment], Environment]]:
    """Return the speaker with CMVN from its live frames, and a function that undoes that.

    Zeros drag the CMVN statistics far from what the estimator's priors expect. The function maps
    an estimate back to the stored CMVN, and adds the Gaussians of digital silence to it.
    """
    keys = [key for key in speaker.utterances if not speaker.live(key).are_all]
    if not keys:
        return speaker, lambda environment: environment
    some = ((speaker, keys[index]) for index in evenly(len(keys), tuned.UTTERANCES))
    rows, front_end = silence_gaussians(system, some), system.front_end
    frames = (speaker.features(key)[speaker.live(key).indices()] for key in speaker.utterances)
    live = front_end.cmvn.normalisation(cmvn_stats(frames, front_end.dim))
    stored = speaker.normalisation
    to_stored = Normalisation(live.apply(stored.offset), stored.scale / live.scale)

    def restore(environment: Environment) -> Environment:
        return replace(environment.renormalised(to_stored), digital_silence=rows)

    return speaker.with_normalisation(live), restore


class DigitalSilenceAside:
    """This wrapper makes a source estimate from speakers `without_digital_silence`."""

    def __init__(self, source: EnvironmentSource, system: System) -> None:
        self._source, self._system = source, system

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        live, restore = without_digital_silence(self._system, speaker)
        return self._source.environments(live).changed(restore)
