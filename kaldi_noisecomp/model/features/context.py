"""This module describes how a window of frames becomes one input of the model.

Deltas and splicing are both a set of filters over time. Filtering gives *streams*: the first
is static and the rest are dynamic (their filters sum to zero, so a channel leaves them alone).
A model with deltas reads the streams as they are; an LDA model reads a projection of them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32


@dataclass(frozen=True, eq=False)
class Context:
    """A Context holds the filters over time, of deltas or splicing, that turn frames into streams.

    `filters` is (streams, width); column `left` is the current frame.
    """

    filters: Array
    left: int
    description: str

    @property
    def num_streams(self) -> int:
        return int(self.filters.shape[0])

    @property
    def width(self) -> int:
        return int(self.filters.shape[1])

    @property
    def right(self) -> int:
        return self.width - 1 - self.left

    def windows(self, length: int, frames: Indices) -> Indices:
        """Return the indices of the window around each of `frames`, (frames, width).

        At the edges of the utterance's `length` frames, the first or last repeats, as in Kaldi.
        """
        around: Indices = frames[:, None] + np.arange(self.width) - self.left
        return np.minimum(np.maximum(around, 0), length - 1)

    def streams(self, statics: Array, frames: Indices | None = None) -> Array:
        """Filter static features, (length, dim), into streams, (frames, streams, dim).

        All frames are filtered unless `frames` names some.
        """
        frames = np.arange(len(statics)) if frames is None else frames
        windows = statics.take(self.windows(len(statics), frames).T, axis=0)
        return as_float32(np.tensordot(self.filters, windows, 1).transpose(1, 0, 2))


def deltas(order: int, window: int) -> Context:
    """Return the Context that has the regression filters of `add-deltas`."""
    ramp = np.arange(-window, window + 1.0)
    filters = [np.ones(1)]
    for _ in range(order):
        filters.append(np.convolve(filters[-1], ramp / (ramp @ ramp)))
    padded = [np.pad(taps, (order - index) * window) for index, taps in enumerate(filters)]
    return Context(as_float32(padded), order * window, f"deltas of order {order}, window {window}")


def splicing(left: int, right: int) -> Context:
    """Return the Context for spliced frames, whose filters are a cosine basis over the window.

    In that basis stationary noise is nearly uncorrelated.
    """
    width = left + 1 + right
    basis = np.cos(np.pi / width * np.outer(np.arange(width), np.arange(width) + 0.5))
    return Context(as_float32(basis / width), left, f"splicing of {left} + 1 + {right} frames")
