"""This module fits the refiner's network by Adam, to the cross-entropy over a boundary's places."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.alignment.refining.network import Network
from kaldi_noisecomp.base.arrays import Array

_UNITS = (64, 32)
_EPOCHS, _BATCH = 8, 64
_RATE, _DECAY = 3e-3, 0.1
_DROPPED_CONTEXT = 0.1  # or the network would know the corpus's ten sentences by their spectra
_LABELLING_SECONDS = 0.003  # people place a boundary only about this exactly


def fitted(places: Array, context: Array, times: Array, right: Array, seed: int = 0) -> Network:
    """Fit a network to boundaries whose two sides are at the `right` times, which may be NaN."""
    rng, wanted = np.random.default_rng(seed), _targets(times, right)
    first, second = _UNITS
    shapes = (places.shape[2], first), (context.shape[1], first), first, _UNITS, second, second
    network = Network(*(rng.normal(0, 0.1, shape).astype(np.float32) for shape in shapes))
    means, squares = ([np.zeros_like(weights) for weights in network] for _ in range(2))
    order = np.concatenate([rng.permutation(len(places)) for _ in range(_EPOCHS)])
    batches = np.array_split(order, len(order) // _BATCH)
    for step, batch in enumerate(batches, 1):
        is_kept = rng.random(context[batch].shape) > _DROPPED_CONTEXT
        seen = context[batch] * is_kept / np.float32(1 - _DROPPED_CONTEXT)
        gradients = _gradients(network, places[batch], seen, wanted[batch])
        rate = _RATE * min(step / 200, 1 - step / len(batches))
        for weights, gradient, mean, square in zip(network, gradients, means, squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 + 1e-16 - square)
            weights -= rate * (mean / np.sqrt(square) + _DECAY * weights)
    return network


def _targets(times: Array, right: Array) -> Array:
    """Return the wanted posteriors. A time beyond the places counts for the nearest of them."""
    within = right.clip(times[:, :1], times[:, -1:])
    bells = np.exp(-(((times[:, :, None] - within[:, None]) / _LABELLING_SECONDS) ** 2) / 2)
    summed = np.nansum(bells, axis=2)
    return np.asarray(summed / summed.sum(axis=1, keepdims=True), np.float32)


def _gradients(network: Network, places: Array, context: Array, wanted: Array) -> Network:
    first, second, posteriors = network.activations(places, context)
    at_scores = (posteriors - wanted).ravel() / np.float32(len(wanted))
    at_second = np.outer(at_scores, network.last) * (second > 0)
    at_first = (at_second @ network.second.T) * (first > 0)
    at_context = at_first.reshape(*wanted.shape, -1).sum(axis=1)
    return Network(
        places.reshape(len(at_first), -1).T @ at_first,
        context.T @ at_context,
        at_context.sum(axis=0),
        first.T @ at_second,
        at_second.sum(axis=0),
        at_scores @ second,
    )
