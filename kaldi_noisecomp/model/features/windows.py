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
    """Yield the windows of all frames in groups, (frames, length), however the samples are cut.

    With `--snip-edges=false` the frames are centred, and the sound is mirrored at both ends.
    """
    length, shift = (
        in_samples(ms, config) for ms in (config.frame_length_ms, config.frame_shift_ms)
    )
    snips = config.options.flag("snip-edges", True)
    lead = 0 if snips else length // 2 - shift // 2
    held: Array = np.zeros(0, np.float32)
    done = dropped = 0

    def next_windows(count: int) -> Array:
        start = done * shift - lead - dropped
        stop = start + (count - 1) * shift + length
        before, after = max(0, -start), max(0, stop - len(held))
        sound = held[: stop + length]
        if before or after:
            sound = np.pad(sound, (before, after), "symmetric")
        return sliding_window_view(sound[start + before : stop + before], length)[::shift]

    for block in samples:
        held = np.concatenate([held, as_float32(block)])
        while (done + _FRAMES_AT_ONCE) * shift + length <= dropped + len(held):
            yield next_windows(_FRAMES_AT_ONCE)
            done += _FRAMES_AT_ONCE
        # One more window's length is kept, from which the end can be mirrored.
        spent = min(len(held), max(0, done * shift - lead - length - dropped))
        held, dropped = held[spent:], dropped + spent
    total = dropped + len(held)
    frames = (total - length) // shift + 1 if snips else (total + shift // 2) // shift
    if frames > done:
        yield next_windows(frames - done)
