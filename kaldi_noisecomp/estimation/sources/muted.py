"""Estimating as if digital silence had been cut out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ...arrays import evenly
from ...composition.digital_silence import fit_digital_silence
from ...constants import digital_silence as tuned
from ...environment.environment import Environment
from ...environment.timeline import SpeakerEnvironments
from ...frontend.cmvn import Normalisation
from ...frontend.corpus import Speaker
from ...frontend.system import System
from .source import EnvironmentSource


def without_digital_silence(
    system: System, speaker: Speaker
) -> tuple[Speaker, Callable[[Environment], Environment]]:
    """The speaker to estimate from, and the way from that one's environments to this one's.

    Zeros drag the CMVN statistics far from what the estimator's priors expect.
    """
    keys = [key for key in speaker.utterances if speaker.muted(key).any()]
    if not keys:
        return speaker, lambda environment: environment
    rows = fit_digital_silence(
        system, ((speaker, keys[i]) for i in evenly(len(keys), tuned.UTTERANCES))
    )
    live, stored = speaker.without_silence_in_cmvn(), speaker.normalisation
    then = Normalisation(
        live.normalisation.apply(stored.offset), stored.scale / live.normalisation.scale
    )
    return live, lambda found: replace(found.renormalised(then), digital_silence=rows)


class DigitalSilenceAside:
    def __init__(self, source: EnvironmentSource, system: System) -> None:
        self._source, self._system = source, system

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        live, restore = without_digital_silence(self._system, speaker)
        return self._source.environments(live).changed(restore)
