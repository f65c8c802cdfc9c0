"""This module scores an utterance's frames: under each pdf, and as untranscribed sound."""

from __future__ import annotations

import numpy as np

from ...arrays import Array, Indices, as_float32
from ...constants import alignment as tuned
from ...gmm.likelihoods import frame_likelihoods
from ...scoring.decodable import Decodable
from ...search.scoring_kernel import scored
from .arcs import GAP

_BLOCK_FRAMES = 1024
_KEPT_VALUES = 1 << 24


class FrameScores:
    """FrameScores gives the costs of an utterance's frames, relative to those of a gap.

    A gap can be any sound, so its score takes every pdf. That is computed once for each frame. The
    pdfs' own scores are kept only for the latest frames, and otherwise computed again as needed.

    Attributes:
        gap: The log-likelihood of each frame as untranscribed sound, (frames,).
        speech_odds: By how much the mixture of all pdfs but the pauses' beats the best pause.
        pause_bonus: What `costs` is to take off those of the pauses.
    """

    def __init__(self, decodable: Decodable, key: str, scale: float) -> None:
        system = decodable.system
        self._decodable, self._key, self._scale = decodable, key, scale
        self._is_pause, self._is_noise = system.is_pause, system.is_silence & ~system.is_pause
        self._priors = as_float32(system.pdf_priors * ~system.is_pause + 1e-10)
        self._frame_seconds = system.front_end.config.frame_shift_ms / 1000
        self.frames = decodable.speaker.lengths[key]
        self.gap, self.speech_odds = np.zeros((2, self.frames), np.float32)
        self.pause_bonus = 0.0
        self._seen: set[int] = set()
        self._kept: dict[int, Array] = {}

    def costs(self, span: slice, pdfs: Indices) -> Array:
        """Return the scaled costs of some frames, (frames, pdfs). `pdfs` may hold `GAP`."""
        real, costs = pdfs.clip(0), np.empty((span.stop - span.start, len(pdfs)), np.float32)
        for block in range(span.start // _BLOCK_FRAMES, -(-span.stop // _BLOCK_FRAMES)):
            first = block * _BLOCK_FRAMES
            start, stop = max(span.start, first), min(span.stop, first + _BLOCK_FRAMES)
            if block not in self._seen:
                self._score_all(block)
            if block in self._kept:
                scores = self._kept[block][real, start - first : stop - first]
            else:
                scores = self._scored(slice(start, stop), real)
            costs[start - span.start : stop - span.start] = (self.gap[start:stop] - scores).T
        np.minimum(costs, tuned.WORST_FRAME_COST, out=costs)
        if (is_noise := self._is_noise[real]).any():
            # Spoken noise stands for unknown words. It scores as a gap does, except in pauses.
            in_pauses = np.maximum(-self.speech_odds[span, None], 0)
            costs[:, is_noise] = tuned.UNKNOWN_FRAME_COST + costs[:, is_noise].clip(0, in_pauses)
        if self.pause_bonus:
            costs[:, self._is_pause[real]] -= self.pause_bonus
        costs[:, pdfs == GAP] = 0
        costs *= self._scale
        return costs

    def speech_seconds(self, span: slice) -> float:
        """Return how much of some frames, whose costs have been asked for, is no pause."""
        return np.count_nonzero(self.speech_odds[span] > 0) * self._frame_seconds

    def _score_all(self, block: int) -> None:
        span = slice(block * _BLOCK_FRAMES, min((block + 1) * _BLOCK_FRAMES, self.frames))
        scores = self._kept[block] = self._scored(span, None)
        if len(self._kept) > max(2, _KEPT_VALUES // (len(scores) * _BLOCK_FRAMES)):
            del self._kept[next(iter(self._kept))]
        self._seen.add(block)
        speech, best = frame_likelihoods(scores.T, self._priors), scores.max(axis=0)
        pause = scores[self._is_pause].max(axis=0) if self._is_pause.any() else speech
        any_sound = np.logaddexp(speech, pause - tuned.PAUSE_IN_GAP_COST)
        self.gap[span] = np.maximum(any_sound, best - tuned.GAP_BELOW_BEST)
        self.speech_odds[span] = speech - pause

    def _scored(self, span: slice, pdfs: Indices | None) -> Array:
        """Return log-likelihoods, (pdfs, frames)."""
        parts = list(map(scored, self._decodable.unscored(self._key, span, pdfs)))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
