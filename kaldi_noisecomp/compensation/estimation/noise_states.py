"""This module models noise that changes as a few noise states, and gives each frame one.

The states share a channel and a warp. docs/methods.md, "Noise that changes", has the method.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.constants import noise_states as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.model.gaussians.clustering import group_means, kmeans
from kaldi_noisecomp.model.gaussians.likelihoods import mixture_likelihoods

from .estimator import Estimator
from .segmentation import best_states, needed_states, path_score


class _Fit(NamedTuple):
    """A fit holds noise states, each piece's path through them, and those paths' log-likelihood."""

    states: list[Environment]
    labels: list[Indices]
    score: float


class NoiseStates:
    """This class fits a speaker's noise states, and labels frames with them."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator

    def fit(self, pieces: Sequence[Array], overall: Environment) -> list[Environment]:
        """Fit noise states to `pieces`, or return `[overall]` if that one environment is enough.

        Each piece holds consecutive frames, (frames, streams, dim).
        """
        evidence, moments, fit = self._first_round(pieces, overall)
        if evidence < 1:
            return [overall]
        for _ in range(tuned.ROUNDS - 1):
            fit = self._refitted(moments, fit)
        return fit.states if len(fit.states) > 1 else [overall]

    def evidence(self, pieces: Sequence[Array], overall: Environment) -> float:
        """Return what states gain over `overall` in one round, where 1 is the least that counts."""
        return self._first_round(pieces, overall)[0]

    def _first_round(
        self, pieces: Sequence[Array], overall: Environment
    ) -> tuple[float, list[Array], _Fit]:
        """Run the first round, and return the `evidence`, the pieces' moments and the fit."""
        pieces = [piece for piece in pieces if len(piece)]
        moments, frames = list(map(self._estimator.moments, pieces)), sum(map(len, pieces))
        if frames < 2 * tuned.WINDOW_FRAMES:
            return 0, moments, _Fit([overall], [], 0)
        fit = self._pruned(moments, self._first_states(pieces, overall), tuned.FIRST_STATE_COST)
        if len((fit := self._refitted(moments, fit)).states) == 1:
            return 0, moments, fit
        gain = fit.score - sum(scores.sum() for scores in self._scores(moments, [overall]))
        return gain / (tuned.LEAST_GAIN + tuned.LEAST_GAIN_EACH_FRAME * frames), moments, fit

    def _refitted(self, moments: Sequence[Array], fit: _Fit) -> _Fit:
        """Run one round: an EM step on each state's frames, and then new paths."""
        if len(fit.states) == 1:
            return fit
        paths = zip(fit.labels, moments, strict=True)
        of_frame = np.concatenate([path.repeat(tuned.STEP)[: len(piece)] for path, piece in paths])
        frames, used = np.concatenate(moments), np.unique(of_frame)
        states = self._estimator.refit(
            [fit.states[i] for i in used], [frames[of_frame == i] for i in used], 1
        )
        return self._pruned(moments, states, tuned.STATE_COST)

    def label(self, chunks: Iterable[Array], states: Sequence[Environment]) -> Indices:
        """Return the state of each frame of consecutive `chunks`.

        Every chunk but the last must hold a whole number of Viterbi steps.
        """
        rows, scores, length = self._estimator.rows(states), [], 0
        for chunk in chunks:
            scores.append(_step_scores(self._estimator.moments(chunk), rows))
            length += len(chunk)
        return best_states([np.concatenate(scores)], tuned.SWITCH_COST)[0].repeat(tuned.STEP)[
            :length
        ]

    def _pruned(
        self, moments: Sequence[Array], states: list[Environment], state_cost: float
    ) -> _Fit:
        """Drop the states that add less than `state_cost`, and return the fit of the rest."""
        scores = self._scores(moments, states)
        labels = best_states(scores, tuned.SWITCH_COST)
        kept = needed_states(scores, labels, tuned.SWITCH_COST, state_cost)
        if len(kept) < len(states):
            states, scores = [states[i] for i in kept], [piece[:, kept] for piece in scores]
            labels = best_states(scores, tuned.SWITCH_COST)
        paths = zip(scores, labels, strict=True)
        return _Fit(states, labels, sum(path_score(*path, tuned.SWITCH_COST) for path in paths))

    def _scores(self, moments: Sequence[Array], states: Sequence[Environment]) -> list[Array]:
        """Return each piece's log-likelihoods under the states, (steps, states)."""
        rows = self._estimator.rows(states)
        return [_step_scores(piece, rows) for piece in moments]

    def _first_states(self, pieces: Sequence[Array], overall: Environment) -> list[Environment]:
        """Make the first states by clustering the quietest frames of short windows."""
        bands = overall.bands(self._estimator.front_end)
        level_of, floors = bands.level_weights, []
        for piece in pieces:
            for window in np.array_split(
                piece[:, 0], max(1, round(len(piece) / tuned.WINDOW_FRAMES))
            ):
                quiet = np.argsort(window @ level_of)[
                    : max(1, int(tuned.QUIET_SHARE * len(window)))
                ]
                floors.append(window[quiet].mean(axis=0))
        points, ones = np.array(floors), np.ones(len(floors))
        count = int(np.clip(sum(map(len, pieces)) // tuned.FRAMES_PER_STATE, *tuned.STATE_LIMITS))
        clusters = kmeans(
            as_float32(points @ bands.to_bands.T), ones, count, tuned.KMEANS_ITERATIONS
        )
        return [replace(overall, noise_mean=mean) for mean in group_means(points, ones, clusters)]


def _step_scores(moments: Array, rows: Sequence[Array]) -> Array:
    """Return each Viterbi step's log-likelihood under each state's `rows`, (steps, states)."""
    some = np.ascontiguousarray(moments[:: tuned.SCORED_EVERY])
    scores = np.stack([mixture_likelihoods(state_rows, some) for state_rows in rows], axis=1)
    starts = np.arange(0, len(some), tuned.STEP // tuned.SCORED_EVERY)
    return np.asarray(tuned.SCORED_EVERY * np.add.reduceat(scores, starts))
