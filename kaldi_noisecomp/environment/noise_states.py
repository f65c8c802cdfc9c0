"""Noise that changes: a few noises that share a channel and warp, and one of them for each frame.

docs/methods.md, "Noise that changes", has the method.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, Indices, single
from ..gmm.clustering import group_means, kmeans
from ..gmm.likelihoods import mixture_likelihoods
from .environment import Environment
from .estimator import Estimator
from .segmentation import best_states, needed_states, path_score

_STEP, _SCORED_EVERY = 4, 2  # frames; noise changes far more slowly than speech
_WINDOW_FRAMES, _QUIET_SHARE = 60, 0.25
_FRAMES_PER_STATE, _STATE_LIMITS = 400, (3, 24)
_NEEDED_BY_ROUND = (0.4, 0.7, 0.85, 1)  # of the least gain; giving up early saves time
_SWITCH_COST, _STATE_COST = 40, 100  # in log-likelihood
# Over one steady noise. States gain some of that on any recording, by fitting its speech.
_LEAST_GAIN, _LEAST_GAIN_EACH_FRAME = 300, 0.6
_LEAST_ROUGH_GAIN = 0.4  # each frame, before any refit


class NoiseStates:
    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator

    def fit(self, pieces: Sequence[Array], steady: Environment) -> list[Environment]:
        """The states of `pieces`, each consecutive (frames, streams, dim), or just `steady`."""
        pieces = [piece for piece in pieces if len(piece)]
        if sum(map(len, pieces)) < 2 * _WINDOW_FRAMES:
            return [steady]
        moments = list(map(self._estimator.moments, pieces))
        frames = np.concatenate(moments)
        needed = _LEAST_GAIN + _LEAST_GAIN_EACH_FRAME * len(frames)
        baseline = sum(own.sum() for own in self._scores(moments, [steady]))
        # The first states are rough, so less is asked of them.
        states, labels, score = self._pruned(
            moments, self._first_states(pieces, steady), _STATE_COST / 4
        )
        for share in _NEEDED_BY_ROUND:
            if len(states) == 1:
                return [steady]
            of_frame = np.concatenate(
                [own.repeat(_STEP)[: len(piece)] for own, piece in zip(labels, pieces, strict=True)]
            )
            used = np.unique(of_frame)
            states = self._estimator.refit(
                [states[i] for i in used], [frames[of_frame == i] for i in used], 1
            )
            states, labels, score = self._pruned(moments, states, _STATE_COST)
            if score - baseline < share * needed:
                return [steady]
        return states if len(states) > 1 else [steady]

    def clearly_changes(self, pieces: Sequence[Array], steady: Environment) -> bool:
        """A quick look: whether even the first, rough states gain enough."""
        pieces = [piece for piece in pieces if len(piece)]
        if sum(map(len, pieces)) < 2 * _WINDOW_FRAMES:
            return False
        moments = list(map(self._estimator.moments, pieces))
        scores = self._scores(moments, [steady, *self._first_states(pieces, steady)])
        paths = zip(scores, best_states(scores, _SWITCH_COST), strict=True)
        gain = sum(path_score(own, path, _SWITCH_COST) - own[:, 0].sum() for own, path in paths)
        return bool(gain > _LEAST_ROUGH_GAIN * sum(map(len, pieces)))

    def label(self, chunks: Iterable[Array], states: Sequence[Environment]) -> Indices:
        """The state of each frame of consecutive `chunks`, all but the last of whole steps."""
        rows, scores, length = self._estimator.rows(states), [], 0
        for chunk in chunks:
            scores.append(_step_scores(self._estimator.moments(chunk), rows))
            length += len(chunk)
        return best_states([np.concatenate(scores)], _SWITCH_COST)[0].repeat(_STEP)[:length]

    def _pruned(
        self, moments: Sequence[Array], states: list[Environment], state_cost: float
    ) -> tuple[list[Environment], list[Indices], float]:
        """The states that earn their cost, each piece's path through them, and its score."""
        scores = self._scores(moments, states)
        labels = best_states(scores, _SWITCH_COST)
        kept = needed_states(scores, labels, _SWITCH_COST, state_cost)
        if len(kept) < len(states):
            states, scores = [states[i] for i in kept], [own[:, kept] for own in scores]
            labels = best_states(scores, _SWITCH_COST)
        paths = zip(scores, labels, strict=True)
        return states, labels, sum(path_score(*path, _SWITCH_COST) for path in paths)

    def _scores(self, moments: Sequence[Array], states: Sequence[Environment]) -> list[Array]:
        rows = self._estimator.rows(states)
        return [_step_scores(own, rows) for own in moments]

    def _first_states(self, pieces: Sequence[Array], steady: Environment) -> list[Environment]:
        """Clusters of the quietest frames of short windows."""
        bands = steady.bands(self._estimator.front_end)
        level_of, floors = bands.to_bands.mean(axis=0), []
        for piece in pieces:
            for window in np.array_split(piece[:, 0], max(1, round(len(piece) / _WINDOW_FRAMES))):
                quiet = np.argsort(window @ level_of)[: max(1, int(_QUIET_SHARE * len(window)))]
                floors.append(window[quiet].mean(axis=0))
        points, ones = np.array(floors), np.ones(len(floors))
        count = int(np.clip(sum(map(len, pieces)) // _FRAMES_PER_STATE, *_STATE_LIMITS))
        clusters = kmeans(single(points @ bands.to_bands.T), ones, count, 10)
        return [replace(steady, noise_mean=mean) for mean in group_means(points, ones, clusters)]


def _step_scores(moments: Array, rows: Sequence[Array]) -> Array:
    """Log-likelihoods under each state's `rows`, (steps, states)."""
    some = np.ascontiguousarray(moments[::_SCORED_EVERY])
    scores = np.stack([mixture_likelihoods(own, some) for own in rows], axis=1)
    starts = np.arange(0, len(some), _STEP // _SCORED_EVERY)
    return np.asarray(_SCORED_EVERY * np.add.reduceat(scores, starts))
