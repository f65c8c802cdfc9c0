"""This module finds each frame's noise state, by Viterbi with a cost for each switch."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, run_starts


def best_states(scores: Sequence[Array], switch_cost: float) -> list[Indices]:
    """Return the best state at each step of each sequence of log-likelihoods, (steps, states)."""
    lengths = np.array([len(sequence) for sequence in scores])
    # The sequences run side by side and end together. Steps before one starts favour no state.
    totals = np.zeros((lengths.max(), len(scores), scores[0].shape[1]), np.float32)
    for index, sequence in enumerate(scores):
        totals[len(totals) - len(sequence) :, index] = sequence
    totals[0] -= totals[0].max(axis=1, keepdims=True)
    for before, now in pairwise(totals):
        now += np.maximum(before, -switch_cost)
        now -= now.max(axis=1, keepdims=True)
    path, rows = totals.argmax(axis=2), np.arange(len(scores))
    for step in reversed(range(len(path) - 1)):
        stays = totals[step, rows, path[step + 1]] >= -switch_cost
        path[step] = np.where(stays, path[step + 1], path[step])
    return [path[len(path) - length :, index] for index, length in enumerate(lengths)]


def path_score(scores: Array, states: Indices, switch_cost: float) -> float:
    """Return the log-likelihood of a path of states, less the cost of its switches."""
    switches = np.count_nonzero(np.diff(states))
    return float(scores[np.arange(len(scores)), states].sum() - switch_cost * switches)


def needed_states(
    scores: Sequence[Array], states: Sequence[Indices], switch_cost: float, state_cost: float
) -> Indices:
    """Drop each state that adds less than `state_cost`, the weakest first, and return the rest.

    A dropped state's runs go whole to the states that fit them next best.
    """
    starts = list(map(run_starts, states))
    runs = np.concatenate(list(map(np.add.reduceat, scores, starts))).astype(np.float64)
    follows = np.concatenate([piece_starts > 0 for piece_starts in starts])[1:]

    def evidence(kept: Indices) -> float:
        switches = np.diff(runs[:, kept].argmax(axis=1)) != 0
        return float(runs[:, kept].max(axis=1).sum() - switch_cost * (switches & follows).sum())

    kept = np.arange(runs.shape[1])
    while len(kept) > 1:
        without = [evidence(np.delete(kept, index)) for index in range(len(kept))]
        if evidence(kept) - max(without) >= state_cost:
            break
        kept = np.delete(kept, np.argmax(without))
    return kept
