"""Knowledge of the noise that comes from outside the utterance: a recording or an alignment."""

from __future__ import annotations

import logging

from ..arrays import Array
from ..environment.storage import GLOBAL_KEY
from ..errors import NoiseCompError
from ..frontend.corpus import Speaker, checked_features
from ..frontend.extraction import features_of
from ..frontend.system import System
from ..io.audio import AudioSpan
from ..io.tables import is_specifier, read_alignments, read_matrices
from .loading import aligned_pdfs
from .options import AdaptationOptions

log = logging.getLogger(__name__)


class NoiseHints:
    def __init__(self, system: System, options: AdaptationOptions) -> None:
        self._system, self._options = system, options
        name, front_end = options.noise_recording, system.front_end
        recordings: dict[str, Array] = {}
        if is_specifier(name):
            recordings = dict(read_matrices(name))
        elif name:
            if front_end.pitch_dims:
                raise NoiseCompError(
                    f"pitch cannot be computed from {name}. Pass its features as an rspecifier."
                )
            span = AudioSpan(name)
            if span.format().channels > 1 and "channel" not in front_end.config.options:
                log.warning("%s has several channels and none is chosen; using channel 0", name)
            recordings = {GLOBAL_KEY: features_of(span, front_end.config)}
        self._recordings = {
            key: checked_features(features, front_end, f"{name} ('{key}')")
            for key, features in recordings.items()
        }
        alignment = options.noise_alignment
        self._alignments = dict(read_alignments(alignment)) if alignment else {}

    def recording(self, speaker: Speaker, key: str) -> Array | None:
        if not self._options.noise_recording:
            return None
        only = list(self._recordings) if len(self._recordings) == 1 else []
        for name in (key, speaker.name, GLOBAL_KEY, *only):
            if name in self._recordings:
                return self._recordings[name]
        raise NoiseCompError(
            f"{self._options.noise_recording} has no entry for '{key}' or '{speaker.name}'. "
            f"Add one, or one named '{GLOBAL_KEY}'."
        )

    def silence(self, speaker: Speaker, key: str) -> Array | None:
        """Which frames are pauses; None for an utterance that failed to align."""
        if key not in self._alignments:
            return None
        frames, source = len(speaker.features(key)), self._options.noise_alignment
        pdfs = aligned_pdfs(self._system.model, key, self._alignments[key], frames, source)
        return self._system.is_background[pdfs]

    def check_covers(self, utterances: list[str]) -> None:
        if not self._options.noise_alignment:
            return
        missing = sum(key not in self._alignments for key in utterances)
        if missing == len(utterances):
            raise NoiseCompError(
                f"{self._options.noise_alignment} holds none of the utterances. Align this data."
            )
        if missing:
            log.warning(
                "%d utterances have no alignment; their quiet frames are the noise", missing
            )
