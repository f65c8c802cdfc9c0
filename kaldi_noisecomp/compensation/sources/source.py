"""This module defines the protocol of a source of environments, and the simplest source."""

from __future__ import annotations

import logging
from typing import Protocol

from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.model.corpus.corpus import Speaker

log = logging.getLogger(__name__)


class EnvironmentSource(Protocol):
    """A source gives each speaker's environments, whether estimated, stored or fixed."""

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        """Return the speaker's environments, and which of them each frame belongs to."""


class OneForAll:
    """This source gives every speaker the same environment, or None for the unadapted model."""

    def __init__(self, environment: Environment | None) -> None:
        self._environment = environment

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        return SpeakerEnvironments.uniform(speaker.name, speaker.lengths, self._environment)


def warn_of_fallback(name: str, cause: object) -> None:
    log.warning("no estimate for '%s' (%s); falling back to the unadapted model", name, cause)
