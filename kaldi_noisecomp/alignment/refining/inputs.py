"""This module describes to the network each boundary, and each place to which it could move."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import refining as tuned

from .phone_classes import NUM_CLASSES

OFFSETS = np.arange(-tuned.REACH, tuned.REACH + 1)
_USUAL_STEPS = 30  # of a phone, to scale durations by


class Edges(NamedTuple):
    """Edges are boundaries as the search placed them, in seconds. Each field is (edges,).

    Attributes:
        before, after: How long the phones on their two sides last.
        left, right: The classes of those phones.
    """

    times: Array
    deviations: Array
    before: Array
    after: Array
    left: Indices
    right: Indices

    def some(self, which: Indices | slice) -> Edges:
        return Edges(*(column[which] for column in self))


class Inputs(NamedTuple):
    """These are the network's inputs, all of about unit size.

    Attributes:
        places: For each place, (edges, places, features).
        context: For each boundary as a whole, (edges, features).
        times: The places in seconds, (edges, places).
    """

    places: Array
    context: Array
    times: Array


def inputs_of(levels: Array, edges: Edges) -> Inputs:
    """Describe some `edges` within a sound that has these `levels`, (steps, bands)."""
    centres = np.rint(edges.times / tuned.STEP).astype(int)
    places, mean = centres[:, None] + OFFSETS, _Means(levels)
    lengths = np.maximum(np.array([edges.before, edges.after]) / tuned.STEP, 1)
    near, far = (
        np.minimum(share * lengths, most / tuned.STEP).astype(int)
        for share, most in zip((0.25, 0.75), tuned.PHONE_STRETCH, strict=True)
    )
    left, right = (
        mean(centres - far[0] - 1, centres - near[0]),
        mean(centres + near[1], centres + far[1] + 1),
    )
    deviations = np.maximum(edges.deviations / tuned.STEP, 1)[:, None]
    moves = OFFSETS / deviations / 4
    distances = [
        np.broadcast_to(OFFSETS / tuned.REACH, moves.shape),
        np.broadcast_to(np.abs(OFFSETS) / tuned.REACH, moves.shape),
        np.tanh(moves),
        np.log1p(np.abs(moves)),
        np.log(np.maximum(lengths[0, :, None] + OFFSETS, 0.5) / _USUAL_STEPS).clip(max=1) / 2,
        np.log(np.maximum(lengths[1, :, None] - OFFSETS, 0.5) / _USUAL_STEPS).clip(max=1) / 2,
    ]
    of_sound = _of_the_sound(mean, places, left[:, None], right[:, None])
    classes = np.eye(NUM_CLASSES)
    context = [classes[edges.left], classes[edges.right], left / 2 + 1.5, right / 2 + 1.5]
    context += [np.log(deviations) - 1, np.log(lengths.T / _USUAL_STEPS).clip(max=2)]
    context += [np.tile(_conditions(levels), (len(centres), 1))]
    return Inputs(
        np.concatenate([*of_sound, np.stack(distances, axis=2)], axis=2, dtype=np.float32),
        np.concatenate(context, axis=1, dtype=np.float32),
        places * tuned.STEP,
    )


class _Means:
    """Means gives the mean levels between two steps, which may lie beyond the sound's ends."""

    _MARGIN = tuned.REACH + max(tuned.SPANS) + round(tuned.PHONE_STRETCH[1] / tuned.STEP)

    def __init__(self, levels: Array) -> None:
        padded = np.pad(levels, ((self._MARGIN + 1, self._MARGIN), (0, 0)), "edge")
        self._sums = np.cumsum(padded, axis=0, dtype=np.float64)

    def __call__(self, starts: Indices, stops: Indices) -> Array:
        first, last = (self._sums.take(at + self._MARGIN, 0, mode="clip") for at in (starts, stops))
        return np.asarray((last - first) / (stops - starts)[..., None], np.float32)

    def around(self, places: Indices, span: int) -> tuple[Array, Array]:
        """Return the means over so many steps before and after each place."""
        means = (self._sums[span:] - self._sums[:-span]).astype(np.float32) / span
        before, after = (
            means.take(at + self._MARGIN, 0, mode="clip") for at in (places - span, places)
        )
        return before, after


def _of_the_sound(mean: _Means, places: Indices, left: Array, right: Array) -> list[Array]:
    """Describe how the sound changes at each place, and where it lies between the two phones'."""
    way = right - left
    unit = way / (_squared(way)[..., None] + 0.1 * way.shape[-1] ** 0.5)
    wide, narrow = [], []
    for span in tuned.SPANS:
        before, after = mean.around(places, span)
        wide.append(change := after - before)
        size = _size(change)
        narrow += [2 * size, size / (size.max(axis=1, keepdims=True) + 0.01)]
        if span == tuned.SPANS[0]:
            wide += [before - left, after - right]
            # This sum is least where two steady sounds would best be parted.
            parting = np.cumsum(_size(wide[-2]) - _size(before - right), axis=1)
            narrow.append(np.log1p(parting - parting.min(axis=1, keepdims=True)))
        for side in (before - left, after - left):
            narrow.append(np.einsum("epb,eb->ep", side, unit[:, 0]).clip(-1, 2) - 0.5)
            if span == tuned.SPANS[1]:
                narrow += [_size(side), _size(side - way)]
    return [*wide, np.stack(narrow, axis=2)]


def _conditions(levels: Array) -> Array:
    """Describe the noise by the range of the levels, and any room by how fast they can fall."""
    coarse = levels[: len(levels) // 4 * 4].reshape(-1, 4, levels.shape[1]).mean(axis=1)
    lag = tuned.DECAY_STEPS // 4
    if len(coarse) <= lag:
        return np.zeros(4)
    totals, changes = np.sort(coarse[:, -1]), np.sort(coarse[lag:, :-1] - coarse[:-lag, :-1], None)
    fall, rise = -changes[len(changes) // 50], changes[-1 - len(changes) // 50]
    return np.array(
        [totals[len(totals) // 10] / 2 + 1.5, fall - 1.5, rise - 1.5, 2 * (rise - fall)]
    )


def _squared(vectors: Array) -> Array:
    return np.asarray(np.einsum("...b,...b->...", vectors, vectors))


def _size(vectors: Array) -> Array:
    return np.asarray(np.sqrt(_squared(vectors) / vectors.shape[-1]))
