"""This module gives the costs of an utterance's frames under each pdf, relative to a gap."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.search.open_graph.arcs import GAP
from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import alignment as tuned

from .scorer import AnySound, Scorer

_BLOCK_FRAMES = 512
_KEPT_VALUES = 1 << 24


class _Block(NamedTuple):
    """A block has log-likelihoods, (pdfs, frames), in the rows that have been asked for."""

    scores: Array
    is_scored: Array


class FrameScores:
    """FrameScores gives the costs of an utterance's frames, relative to those of a gap.

    A gap is scored once for each frame. A pdf is scored only where a search asks for it, and its
    scores are kept for the latest frames.

    Attributes:
        gap_level: What a gap gains over any sound in each frame.
        is_noise: Which pdfs are those of spoken noise, (pdfs,).
        speech_odds: By how much the mixture of all pdfs but the pauses' beats the best pause.
    """

    def __init__(
        self,
        scorer: Scorer,
        key: str,
        gap_level: float,
        overlaps: Iterable[tuple[float, float]],
        scale: float,
    ) -> None:
        """Prepare to score an utterance, in whose `overlaps` someone else speaks too."""
        system = scorer.system
        self._scorer, self._key, self.gap_level, self.scale = scorer, key, gap_level, scale
        self._is_pause, self.is_noise = system.is_pause, system.is_silence & ~system.is_pause
        self.frame_seconds = system.front_end.config.frame_shift_ms / 1000
        self.frames = scorer.lengths[key]
        self._sound = AnySound(*np.zeros((2, self.frames), np.float32))
        self.speech_odds = np.zeros(self.frames, np.float32)
        self._pause_bonus: Array = np.zeros(self.frames, np.float32)
        self._worst_cost: float = tuned.WORST_FRAME_COST
        self._crowding = np.zeros(self.frames, np.float32)
        for seconds in overlaps:
            start, stop = (round(time / self.frame_seconds) for time in seconds)
            self._crowding[start:stop] = tuned.OVERLAP_MARGIN
        self._seen: set[int] = set()
        self._kept: dict[int, _Block] = {}

    def with_gap_at(self, level: float) -> FrameScores:
        """Return the costs with a gap at another level. Such views share all that is scored."""
        view = copy(self)
        view.gap_level = level
        return view

    def with_pauses_raised(self, bonus: Array | float) -> FrameScores:
        """Return the costs with a further `bonus` for pauses, which may be one for each frame."""
        view = copy(self)
        view._pause_bonus = self._pause_bonus + bonus
        return view

    def without_limit(self) -> FrameScores:
        """Lift the limit on a frame's cost, which saves poor words but hides where they end."""
        view = copy(self)
        view._worst_cost = tuned.WORST_COST_FOR_TIMES
        return view

    def costs(self, span: slice, pdfs: Indices) -> Array:
        """Return the scaled costs of some frames, (frames, pdfs). `pdfs` may hold `GAP`."""
        real, costs = pdfs.clip(0), np.empty((span.stop - span.start, len(pdfs)), np.float32)
        for block in range(span.start // _BLOCK_FRAMES, -(-span.stop // _BLOCK_FRAMES)):
            first = block * _BLOCK_FRAMES
            start, stop = max(span.start, first), min(span.stop, first + _BLOCK_FRAMES)
            scores = self._with_rows(block, real)[real, start - first : stop - first]
            costs[start - span.start : stop - span.start] = scores.T
        levels, is_noise = self.gap_level - self._crowding[span], self.is_noise[real]
        gap = self._sound.as_gap(levels, span)
        costs[:, is_noise] = 0  # they were not scored
        np.subtract(gap[:, None], costs, out=costs)
        np.minimum(costs, self._worst_cost, out=costs)
        if is_noise.any():
            # Spoken noise stands for unknown words, and takes any sound as a gap does.
            as_sound = self._sound.speech[span] + levels - tuned.UNKNOWN_FRAME_COST
            as_pause = self._sound.pause[span] - tuned.UNKNOWN_PAUSE_COST
            costs[:, is_noise] = (gap - np.logaddexp(as_sound, as_pause))[:, None]
        if (bonus := self._pause_bonus[span]).any():
            costs[:, self._is_pause[real]] -= bonus[:, None]
        costs[:, pdfs == GAP] = 0
        costs *= self.scale
        return costs

    def any_sound(self) -> Array:
        """Return each frame's log-likelihood as any sound, once all have been searched."""
        return self._sound.as_gap(0)

    def gains(self, pdfs: Indices, costs: Array) -> Array:
        """Return what a path with these `pdfs` and `costs` gains over any sound in each frame.

        They keep the limit on a cost, so that one odd phone does not spoil a word's confidence.
        """
        in_pause = (pdfs != GAP) & self._is_pause[pdfs.clip(0)]
        unscaled = np.minimum(costs / self.scale, tuned.WORST_FRAME_COST)
        gap = self._sound.as_gap(self.gap_level - self._crowding)
        return np.asarray(gap - self.any_sound() - unscaled - self._pause_bonus * in_pause)

    def pause_gains(self) -> Array:
        """Return what the best pause gains over any sound in each frame."""
        return np.asarray(self._sound.pause - self.any_sound())

    def speech_seconds(self, span: slice) -> float:
        """Return how much of some frames, whose costs have been asked for, is no pause."""
        return np.count_nonzero(self.speech_odds[span] > 0) * self.frame_seconds

    def _with_rows(self, block: int, pdfs: Indices) -> Array:
        """Return a block's log-likelihoods, (all pdfs, frames), with the rows of `pdfs` filled."""
        span = slice(block * _BLOCK_FRAMES, min((block + 1) * _BLOCK_FRAMES, self.frames))
        is_wanted = self._is_pause.copy()
        is_wanted[pdfs] |= ~self.is_noise[pdfs]
        if block not in self._kept:
            if len(self._kept) >= max(2, _KEPT_VALUES // (len(is_wanted) * _BLOCK_FRAMES)):
                del self._kept[next(iter(self._kept))]
            empty = np.empty((len(is_wanted), span.stop - span.start), np.float32)
            self._kept[block] = _Block(empty, np.zeros_like(is_wanted))
        scores, is_scored = self._kept[block]
        if len(missing := np.flatnonzero(is_wanted & ~is_scored)):
            scores[missing] = self._scorer.of_pdfs(self._key, span, missing)
            is_scored[missing] = True
        if block not in self._seen:
            self._seen.add(block)
            sound = self._scorer.as_any_sound(self._key, span, scores[self._is_pause])
            self._sound.speech[span], self._sound.pause[span] = sound
            self.speech_odds[span] = sound.speech - sound.pause
        return scores
