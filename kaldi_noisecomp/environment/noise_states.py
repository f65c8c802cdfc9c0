"""Noise that changes: a few noises that share a channel and warp, and one of them for each frame.

docs/methods.md, "Noise that changes", has the method.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, Indices, single
from ..constants import noise_states as tuned
from ..gmm.clustering import group_means, kmeans
from ..gmm.likelihoods import mixture_likelihoods
from .environment import Environment
from .estimator import Estimator
from .segmentation import best_states, needed_states, path_score


class NoiseStates:
    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator

    def fit(self, pieces: Sequence[Array], steady: Environment) -> list[Environment]:
        """The states of `pieces`, each consecutive (frames, streams, dim), or just `steady`."""
        pieces = [piece for piece in pieces if len(piece)]
        if sum(map(len, pieces)) < 2 * tuned.WINDOW_FRAMES:
            return [steady]
        moments = list(map(self._estimator.moments, pieces))
        frames = np.concatenate(moments)
        needed = tuned.LEAST_GAIN + tuned.LEAST_GAIN_EACH_FRAME * len(frames)
        baseline = sum(own.sum() for own in self._scores(moments, [steady]))
        states, labels, score = self._pruned(
            moments, self._first_states(pieces, steady), tuned.FIRST_STATE_COST
        )
        for share in tuned.NEEDED_BY_ROUND:
            if len(states) == 1:
                return [steady]
            of_frame = np.concatenate(
                [
                    own.repeat(tuned.STEP)[: len(piece)]
                    for own, piece in zip(labels, pieces, strict=True)
                ]
            )
            used = np.unique(of_frame)
            states = self._estimator.refit(
                [states[i] for i in used], [frames[of_frame == i] for i in used], 1
            )
            states, labels, score = self._pruned(moments, states, tuned.STATE_COST)
            if score - baseline < share * needed:
                return [steady]
        return states if len(states) > 1 else [steady]

    def clearly_changes(self, pieces: Sequence[Array], steady: Environment) -> bool:
        """A quick look: whether even the first, rough states gain enough."""
        pieces = [piece for piece in pieces if len(piece)]
        if sum(map(len, pieces)) < 2 * tuned.WINDOW_FRAMES:
            return False
        moments = list(map(self._estimator.moments, pieces))
        scores = self._scores(moments, [steady, *self._first_states(pieces, steady)])
        paths = zip(scores, best_states(scores, tuned.SWITCH_COST), strict=True)
        gain = sum(
            path_score(own, path, tuned.SWITCH_COST) - own[:, 0].sum() for own, path in paths
        )
        return bool(gain > tuned.LEAST_ROUGH_GAIN * sum(map(len, pieces)))

    def label(self, chunks: Iterable[Array], states: Sequence[Environment]) -> Indices:
        """The state of each frame of consecutive `chunks`, all but the last of whole steps."""
        rows, scores, length = self._estimator.rows(states), [], 0
        for chunk in chunks:
            scores.append(_step_scores(self._estimator.moments(chunk), rows))
            length += len(chunk)
        return best_states([np.concatenate(scores)], tuned.SWITCH_COST)[0].repeat(tuned.STEP)[
            :length
        ]

    def _pruned(
        self, moments: Sequence[Array], states: list[Environment], state_cost: float
    ) -> tuple[list[Environment], list[Indices], float]:
        """The states that earn their cost, each piece's path through them, and its score."""
        scores = self._scores(moments, states)
        labels = best_states(scores, tuned.SWITCH_COST)
        kept = needed_states(scores, labels, tuned.SWITCH_COST, state_cost)
        if len(kept) < len(states):
            states, scores = [states[i] for i in kept], [own[:, kept] for own in scores]
            labels = best_states(scores, tuned.SWITCH_COST)
        paths = zip(scores, labels, strict=True)
        return states, labels, sum(path_score(*path, tuned.SWITCH_COST) for path in paths)

    def _scores(self, moments: Sequence[Array], states: Sequence[Environment]) -> list[Array]:
        rows = self._estimator.rows(states)
        return [_step_scores(own, rows) for own in moments]

    def _first_states(self, pieces: Sequence[Array], steady: Environment) -> list[Environment]:
        """Clusters of the quietest frames of short windows."""
        bands = steady.bands(self._estimator.front_end)
        level_of, floors = bands.to_bands.mean(axis=0), []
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
        clusters = kmeans(single(points @ bands.to_bands.T), ones, count, tuned.KMEANS_ITERATIONS)
        return [replace(steady, noise_mean=mean) for mean in group_means(points, ones, clusters)]


def _step_scores(moments: Array, rows: Sequence[Array]) -> Array:
    """Log-likelihoods under each state's `rows`, (steps, states)."""
    some = np.ascontiguousarray(moments[:: tuned.SCORED_EVERY])
    scores = np.stack([mixture_likelihoods(own, some) for own in rows], axis=1)
    starts = np.arange(0, len(some), tuned.STEP // tuned.SCORED_EVERY)
    return np.asarray(tuned.SCORED_EVERY * np.add.reduceat(scores, starts))
