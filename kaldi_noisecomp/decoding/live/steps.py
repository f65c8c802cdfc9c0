"""This module cuts a stream's frames into steps, each with the sound that it may look ahead to.

All later work is done a step at a time, which is why the cutting of the input changes nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import live as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.model.features.front_end import FrontEnd

_RESAMPLING_MS = 2  # how far that filter reaches
_SILENCE_MARGIN = 4  # frames by which digital silence reaches beyond itself


class Pace(NamedTuple):
    """A pace gives a step's frames, and how many from its start are known when it is scored."""

    step: int
    horizon: int

    @classmethod
    def of(cls, front_end: FrontEnd) -> Pace:
        config, context = front_end.config, front_end.context
        spare_ms = tuned.LOOK_AHEAD_MS - _RESAMPLING_MS - config.frame_length_ms
        horizon, later = 1 + int(spare_ms // config.frame_shift_ms), context.right
        if horizon <= later:
            raise NoiseCompError(
                f"the model's {context.description} cannot work live: with {config.path} they look "
                f"more than {tuned.LOOK_AHEAD_MS} ms ahead."
            )
        return cls(int(np.clip((horizon - later) // 3, 1, tuned.STEP)), horizon)

    @property
    def group(self) -> int:
        """Return the most frames that can be computed together without delaying a step."""
        return math.gcd(self.step, self.horizon)


class Step(NamedTuple):
    """A step holds a few frames to score, within a window of the frames around them.

    Attributes:
        heard: The live frames of each step that has just come into view, as streams.
        window: Static features before CMVN, with digital silence bridged, (frames, dim).
        frames: The step's own places in the window.
        is_live: Which of those are not digital silence.
    """

    heard: list[Array]
    window: Array
    frames: Indices
    is_live: Array


class Steps:
    """This class takes the frames of one unbroken stretch of sound, and yields its steps."""

    def __init__(self, front_end: FrontEnd, pace: Pace) -> None:
        self._front_end, self._pace = front_end, pace
        self._held: Array = np.zeros((0, front_end.dim), np.float32)
        self._scored = self._heard = 0  # both count from the start of `_held`

    def add(self, frames: Array) -> Iterator[Step]:
        """Yield the steps that `frames`, (frames, dim), bring within the horizon."""
        self._held = np.concatenate([self._held, frames])
        while self._scored + self._pace.horizon <= len(self._held):
            yield self._next(is_ended=False)

    def rest(self) -> Iterator[Step]:
        """Yield the steps that are left when the sound has ended."""
        while self._scored < len(self._held):
            yield self._next(is_ended=True)

    def _next(self, is_ended: bool) -> Step:
        (size, horizon), context = self._pace, self._front_end.context
        window = self._held[: self._scored + horizon]
        live = self._front_end.silence_detector.live_frames(window)
        window, heard = live.bridged(window), []
        last_start = len(window) - (1 if is_ended else size + context.right)
        while self._heard <= last_start:
            frames = live.indices(slice(self._heard, self._heard + size))
            heard.append(context.streams(window, frames))
            self._heard += size
        frames = np.arange(self._scored, min(self._scored + size, len(window)))
        spent = max(0, self._scored + size - context.left - _SILENCE_MARGIN)
        self._held = self._held[spent:]
        self._scored, self._heard = self._scored + size - spent, self._heard - spent
        return Step(heard, window, frames, live.mask[frames])
