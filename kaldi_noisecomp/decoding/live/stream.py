"""This module takes a stream's audio or features in chunks of any length, and gives results."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from kaldi_noisecomp.base.arrays import Array, blocks
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.samples import FULL_SCALE
from kaldi_noisecomp.model.features.live import LiveFeatures, full_scale_db

from .listener import Listener, LiveResult
from .shared import Shared
from .speaker_file import read_speaker, write_speaker
from .steps import Step, Steps

log = logging.getLogger(__name__)

_SAMPLES_AT_ONCE = 1 << 16
_CLIPPED, _CLIPPED_SAMPLES, _CLIPPED_SHARE = FULL_SCALE - 2, 100, 1e-3


class CheckedStream:
    """This stream trusts its input. The public `Stream` checks that, and hands it on."""

    def __init__(self, shared: Shared, rate: int) -> None:
        self._shared, self._rate, self.listener = shared, rate, Listener(shared)
        self._steps: Steps | None = None
        self._audio: LiveFeatures | None = None
        self._samples = self._frames = self._clipped = 0
        self._has_warned = False

    @property
    def seconds(self) -> float:
        """Return how much sound the stream has been given."""
        shift = self._shared.front_end.config.frame_shift_ms / 1000
        return self._samples / self._rate + self._frames * shift

    def accept_audio(self, samples: Array, vtln_factor: float | None = None) -> list[LiveResult]:
        """Take samples on the 16-bit scale, and return the results that they bring."""
        if self._steps is None:
            front_end, group = self._shared.front_end, self._shared.pace.group
            self._audio = LiveFeatures(front_end, self._rate, group, vtln_factor)
        steps, audio = self._open(), self._audio
        if audio is None:
            raise NoiseCompError("the stream has been given features. Call finish() before audio.")
        self._samples += len(samples)
        self._watch_clipping(samples)
        parts = (audio.add(samples[span]) for span in blocks(len(samples), _SAMPLES_AT_ONCE))
        return self._results(step for frames in parts for step in steps.add(frames))

    def accept_features(self, frames: Array) -> list[LiveResult]:
        """Take static features, (frames, dim), and return the results that they bring."""
        if self._audio:
            raise NoiseCompError("the stream has been given audio. Call finish() before features.")
        steps = self._open()
        self._frames += len(frames)
        return self._results(steps.add(frames))

    def finish(self) -> list[LiveResult]:
        """End the sound, and return the results that are left. The last is a final one."""
        steps = self._open()
        results = self._results(steps.add(self._audio.rest())) if self._audio else []
        results += self._results(steps.rest())
        self._steps = self._audio = None
        return [*results, self.listener.finish()]

    def save(self, path: Path) -> None:
        write_speaker(path, self.listener.saved(), self._shared)

    def restore(self, path: Path) -> None:
        read_speaker(path, self._shared, self.listener.restore)

    @property
    def noise_db(self) -> float | None:
        """Return the level of the latest step's noise, in dB relative to full scale."""
        environment = self.listener.environment
        if not (environment and environment.normalisation):
            return None
        noise = environment.normalisation.undo(environment.noise_mean)
        return full_scale_db(self._shared.front_end, noise)

    def _open(self) -> Steps:
        if self._steps is None:
            self._steps = Steps(self._shared.front_end, self._shared.pace)
            self.listener.begin(self.seconds)
        return self._steps

    def _results(self, steps: Iterable[Step]) -> list[LiveResult]:
        return [result for step in steps for result in self.listener.take(step)]

    def _watch_clipping(self, samples: Array) -> None:
        self._clipped += int(np.count_nonzero(np.abs(samples) >= _CLIPPED))
        is_much = self._clipped > max(_CLIPPED_SAMPLES, _CLIPPED_SHARE * self._samples)
        if is_much and not self._has_warned:
            self._has_warned = True
            log.warning("the audio is clipped, which costs words. Turn the microphone down")
