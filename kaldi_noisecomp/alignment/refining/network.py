"""This module holds the network that scores the places of a boundary."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array

WEIGHTS = Path(__file__).with_name("weights.npz")


class Network(NamedTuple):
    """A network has two hidden layers of rectified units, and gives each place one score."""

    of_places: Array
    of_context: Array
    first_biases: Array
    second: Array
    second_biases: Array
    last: Array

    def activations(self, places: Array, context: Array) -> tuple[Array, Array, Array]:
        """Return both layers, (edges times places, units), and the posteriors, (edges, places)."""
        first = (places.reshape(-1, places.shape[2]) @ self.of_places).reshape(
            *places.shape[:2], -1
        )
        first += (context @ self.of_context + self.first_biases)[:, None]
        first = np.maximum(first, 0, out=first).reshape(-1, first.shape[2])
        second = first @ self.second
        second += self.second_biases
        scores = (np.maximum(second, 0, out=second) @ self.last).reshape(places.shape[:2])
        odds = np.exp((scores - scores.max(axis=1, keepdims=True)).clip(-50))
        return first, second, odds / odds.sum(axis=1, keepdims=True)


@cache
def trained_networks() -> list[Network]:
    with np.load(WEIGHTS) as stored:
        return list(map(Network, *(stored[name] for name in Network._fields)))


def mean_posteriors(networks: Sequence[Network], places: Array, context: Array) -> Array:
    """Average the networks' posteriors, so that a boundary moves only as far as they agree."""
    return np.asarray(np.mean([one.activations(places, context)[2] for one in networks], axis=0))


def medians(posteriors: Array, times: Array) -> Array:
    """Return each row's median over its `times`, which is the guess that errs least."""
    so_far, rows = np.cumsum(posteriors, axis=1), np.arange(len(times))
    places = (so_far < 0.5).sum(axis=1).clip(max=times.shape[1] - 1)
    beyond = (so_far[rows, places] - 0.5) / posteriors[rows, places]
    return np.asarray(times[rows, places] + (0.5 - beyond) * (times[:, 1] - times[:, 0]))


def moved(posteriors: Array, times: Array, old: Array) -> Array:
    """Move each of the `old` times, (edges,), toward its posterior's median, as far as is sure.

    It goes the share of the way by which the posterior's variance is less than a flat one's. So
    where the sound has no edge, as when a word fades into a pause, the search's time stands.
    """
    best = medians(posteriors, times)
    variances = (posteriors * (times - best[:, None]) ** 2).sum(axis=1)
    return np.asarray(old + (best - old) * (1 - variances / times.var(axis=1)).clip(0))
