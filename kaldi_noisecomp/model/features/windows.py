"""This module cuts a stream of samples into the overlapping windows of its frames."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kaldi_noisecomp.base.arrays import Array, as_float32

from .config import FeatureConfig

_FRAMES_AT_ONCE = 128


def in_samples(milliseconds: float, config: FeatureConfig) -> int:
    """Convert a length to samples, rounding down from single precision as Kaldi does."""
    return int(float(np.float32(config.sample_rate)) * 0.001 * float(np.float32(milliseconds)))


def windows_of(samples: Iterable[Array], config: FeatureConfig) -> Iterator[Array]:
    """Yield the windows of all frames in groups, (frames, length), however the samples are cut."""
    framer = Framer(config, _FRAMES_AT_ONCE)
    for block in samples:
        yield from framer.add(block)
    yield from framer.rest()


class Framer:
    """A framer takes samples in blocks of any length, and gives windows in groups of one size.

    With `--snip-edges=false` the frames are centred, and the sound is mirrored at both ends.
    """

    def __init__(self, config: FeatureConfig, group: int) -> None:
        self._length = in_samples(config.frame_length_ms, config)
        self._shift, self._group = in_samples(config.frame_shift_ms, config), group
        self._snips = config.options.flag("snip-edges", True)
        self._lead = 0 if self._snips else self._length // 2 - self._shift // 2
        self._held: Array = np.zeros(0, np.float32)
        self._done = self._dropped = 0

    def add(self, samples: Array) -> Iterator[Array]:
        """Yield the groups of windows that `samples` complete, each (frames, length)."""
        self._held = np.concatenate([self._held, as_float32(samples)])
        total = self._dropped + len(self._held)
        while (self._done + self._group - 1) * self._shift + self._length <= total:
            yield self._next_windows(self._group)
        # One more window's length is kept, from which the end can be mirrored.
        spent = min(len(self._held), max(0, self._next_start - self._length))
        self._held, self._dropped = self._held[spent:], self._dropped + spent

    def rest(self) -> Iterator[Array]:
        """Yield the windows that are left when the sound has ended, if there are any."""
        total, shift = self._dropped + len(self._held), self._shift
        frames = (
            1 + (total - self._length) // shift if self._snips else (total + shift // 2) // shift
        )
        if frames > self._done:
            yield self._next_windows(frames - self._done)

    @property
    def _next_start(self) -> int:
        return self._done * self._shift - self._lead - self._dropped

    def _next_windows(self, count: int) -> Array:
        start, length = self._next_start, self._length
        stop = start + (count - 1) * self._shift + length
        before, after = max(0, -start), max(0, stop - len(self._held))
        sound = self._held[: stop + length]
        if before or after:
            sound = np.pad(sound, (before, after), "symmetric")
        self._done += count
        return sliding_window_view(sound[start + before : stop + before], length)[:: self._shift]


def frame_lag(config: FeatureConfig) -> float:
    """Return by how many seconds a frame's sound is later than the shift that stands for it."""
    overhang = (config.frame_length_ms - config.frame_shift_ms) / 1000
    return overhang / 2 if config.options.flag("snip-edges", True) else 0
