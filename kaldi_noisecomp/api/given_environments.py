"""This module checks the environments that a Python caller gives, and takes them as commands do."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.timeline import Run
from kaldi_noisecomp.compensation.sources.stored import as_asked
from kaldi_noisecomp.io.files.checksums import digest
from kaldi_noisecomp.model.features.cmvn import Normalisation
from kaldi_noisecomp.model.features.front_end import FrontEnd

log = logging.getLogger(__name__)

Track = Sequence[tuple[int, int, Environment | None]]
"""An utterance's environments as (start, stop, environment), in frames."""

_KEPT = 32


class GivenEnvironments:
    """This class makes private copies of a caller's environments, the same one for equal values.

    Adapted models are cached by an environment's identity, and a caller may change one in place.
    """

    def __init__(self, config: JobConfig, front_end: FrontEnd) -> None:
        self._config, self._front_end = config, front_end
        self._copies: dict[str, Environment] = {}
        self._warnings: set[str] = set()

    def copy(self, given: object, normalisation: Normalisation | None = None) -> Environment | None:
        """Return an environment as the options ask for it, with `normalisation` if it has none."""
        if given is None:
            self.warn("an environment is None, so the unadapted model stands in")
            return None
        if not isinstance(given, Environment):
            raise NoiseCompError(f"expected an Environment, and got a {type(given).__name__}.")
        own = replace(given, normalisation=given.normalisation or normalisation)
        own, front_end = as_asked(own, self._front_end, self._config), self._front_end
        has_energy = front_end.cmvn.means and front_end.bands.energy_weights is not None
        if not own.normalisation and (has_energy or front_end.cmvn.variances):
            self.warn(
                "the environment has no normalisation, on which this model's bands depend. "
                "Make it with dataclasses.replace from an estimated one"
            )
        if self._config.method.needs_training_frames and own.sample is None:
            self.warn(
                "the environment has no sample of real frames, which are not saved, so the method "
                "does without. Estimate it with this Adapter"
            )
        key = digest(own)
        self._copies[key] = self._copies.pop(key, own)
        if len(self._copies) > _KEPT:
            del self._copies[next(iter(self._copies))]
        return self._copies[key]

    def runs(self, given: Track, normalisation: Normalisation) -> list[Run]:
        """Return a checked track with copies, or with no environments if the method needs none."""
        runs = [Run(start, stop, self.copy(one, normalisation)) for start, stop, one in given]
        return runs if self._config.method.needs_environment else [Run(0, runs[-1].stop, None)]

    def warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            log.warning("%s", message)


def checked_track(given: object, frames: int) -> Track:
    """Return one environment or a track as a track, after checking that it covers the `frames`."""
    if isinstance(given, Environment | None):
        return [(0, frames, given)]
    try:
        track = [(int(start), int(stop), one) for start, stop, one in given]  # type: ignore[attr-defined]
    except (TypeError, ValueError):
        raise NoiseCompError(
            "expected an Environment, or an utterance's list of (start, stop, environment)."
        ) from None
    edges = [0, *(stop for _, stop, _ in track)]
    is_joined = [start for start, _, _ in track] == edges[:-1] and edges == sorted(edges)
    if not (track and is_joined and edges[-1] == frames):
        raise NoiseCompError(f"the track does not cover the utterance's {frames} frames in order.")
    return track
