"""This module computes all that a model reads from audio: at its rate, and with its pitch."""

from __future__ import annotations

import logging
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.data.data_dir import DataDir, config_directories
from kaldi_noisecomp.model.features.extraction import Resampling, features_of, samples_at
from kaldi_noisecomp.model.features.front_end import FrontEnd
from kaldi_noisecomp.model.features.pitch.config import (
    PROCESSING_FILE,
    TRACKING_FILE,
    PitchConfig,
    find_pitch_config,
)
from kaldi_noisecomp.model.features.pitch.processing import process_pitch
from kaldi_noisecomp.model.features.pitch.tracker import track_pitch

log = logging.getLogger(__name__)

_LENGTH_TOLERANCE = 2  # in frames, as in make_mfcc_pitch.sh


class AudioFeatures:
    """AudioFeatures computes a front end's static features by the rules of a data directory."""

    def __init__(self, front_end: FrontEnd, data: DataDir | None = None) -> None:
        """Find the options of any pitch that the model reads, or raise an error.

        Without `data`, the rules are those of a plain folder.
        """
        self._config, self._data = front_end.config, data
        self._resampling = Resampling(always=not data or bool(data.folder), sharp=front_end.is_mfa)
        self._pitch = _pitch_config(front_end, data) if front_end.pitch_dims else None
        self._has_own_pitch = front_end.pitch is not None

    def of(self, span: AudioSpan) -> Array:
        """Compute the static features of a span of audio, with any pitch last, (frames, dim)."""
        spectral = features_of(span, self._config, self._resampling)
        if self._pitch is None:
            return spectral
        with samples_at(span, self._config, self._resampling, self._pitch) as samples:
            track = track_pitch(samples, self._pitch.tracking)
        pitch = process_pitch(track, self._pitch.processing)
        frames = min(len(spectral), len(pitch))
        if frames and abs(len(spectral) - len(pitch)) > _LENGTH_TOLERANCE:
            raise NoiseCompError(
                f"{span.name} has {len(spectral)} frames by {self._config.path} but {len(pitch)} "
                f"of pitch by {self._pitch.path}, and they may differ by {_LENGTH_TOLERANCE}. "
                "Give both the same --frame-length and --snip-edges, and the pitch no --delay."
            )
        return np.hstack([spectral[:frames], pitch[:frames]])

    def describe(self) -> None:
        """Log where the options of pitch come from, and what a plain folder has to resample."""
        if self._pitch and not self._has_own_pitch:
            files = filter(None, (self._pitch.path, self._pitch.processing_path))
            log.info("pitch configuration: %s", " and ".join(map(str, files)))
        if not (self._data and self._data.folder):
            return
        rates: Counter[float] = Counter()
        for span in {span.name: span for span in self._data.audio.values()}.values():
            with suppress(NoiseCompError):  # the selection of the audio reports it
                rates[span.format().rate] += 1
        del rates[self._config.sample_rate]
        if rates:
            counts = (
                f"{count} recording{'s' * (count > 1)} from {rate} Hz"
                for rate, count in sorted(rates.items())
            )
            wanted = self._config.sample_rate
            log.info("resampling to the model's %g Hz: %s", wanted, ", ".join(counts))


def _pitch_config(front_end: FrontEnd, data: DataDir | None) -> PitchConfig:
    """Return the model's own options of pitch or else the recipe's, and check that they fit."""
    config = front_end.config
    directories = [
        config.path.parent,
        *(config_directories(data.path) if data else ()),
        Path("conf"),
    ]
    pitch = front_end.pitch or find_pitch_config(directories)
    if pitch is None:
        looked = " or ".join(dict.fromkeys(str(d / TRACKING_FILE) for d in directories))
        raise NoiseCompError(
            f"the model reads {front_end.pitch_dims} pitch dimensions beside the {config.dim} of "
            f"{config.path}, and there is no {looked} to compute them by. Add the one that "
            f"steps/make_{config.kind}_pitch.sh was given (an empty file means Kaldi's defaults)."
        )
    if pitch.dim != front_end.pitch_dims:
        source = pitch.processing_path or "Kaldi's default processing"
        raise NoiseCompError(
            f"the model reads {front_end.pitch_dims} pitch dimensions, but {source} gives "
            f"{pitch.dim}. Put the --add-... options that it was trained with in "
            f"{pitch.processing_path or pitch.path.with_name(PROCESSING_FILE)}."
        )
    if pitch.tracking.frame_shift_ms != config.frame_shift_ms:
        raise NoiseCompError(
            f"--frame-shift is {pitch.tracking.frame_shift_ms:g} by {pitch.path}, but "
            f"{config.frame_shift_ms:g} by {config.path}. Give both the same."
        )
    return pitch
