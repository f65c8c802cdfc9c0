"""The protocol of a source of environments."""

from __future__ import annotations

import logging
from typing import Protocol

from ...environment.environment import Environment
from ...environment.timeline import SpeakerEnvironments
from ...frontend.corpus import Speaker

log = logging.getLogger(__name__)


class EnvironmentSource(Protocol):
    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        """The speaker's environments, and the one of each frame."""


class OneForAll:
    """The same for every speaker: a global environment, or None for the unadapted model."""

    def __init__(self, environment: Environment | None) -> None:
        self._environment = environment

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        return SpeakerEnvironments.uniform(speaker.name, speaker.lengths, self._environment)


def warn_of_fallback(name: str, cause: object) -> None:
    log.warning("no estimate for '%s' (%s); falling back to the unadapted model", name, cause)
