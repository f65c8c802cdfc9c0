"""This module searches a stream step by step, and finds where its utterances end."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import live as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.decoding.search.path import NO_PATH, BestPath
from kaldi_noisecomp.decoding.word_times import Word

from .fmllr import LiveFmllr
from .scorer import Scorer
from .shared import Shared
from .steps import Step


@dataclass(frozen=True)
class LiveResult:
    """A live result holds the words of one utterance, as far as they are known.

    Attributes:
        words: Each with its start and end in seconds from the stream's start, and in a final
            result its confidence.
        is_final: Whether the utterance has ended. If not, a later result replaces this one.
    """

    words: tuple[Word, ...]
    is_final: bool

    @property
    def text(self) -> str:
        return " ".join(word.word for word in self.words)


class Listener:
    """A listener holds one stream's search, and all that it has learnt of the speaker."""

    def __init__(self, shared: Shared) -> None:
        self._shared, self.follower = shared, shared.follower()
        self._scorer, self._fmllr = Scorer(shared), LiveFmllr(shared)
        self._search = shared.search.with_confidences()
        system = shared.prepared.model_dir.final
        assert system.model.transitions is not None
        self._pdfs, self._is_silence = system.model.transitions.pdfs, system.is_silence
        self._shift = shared.front_end.config.frame_shift_ms / 1000
        self._latest_scores: deque[Array] = deque(maxlen=tuned.REPLAYED_STEPS)
        self.environment: Environment | None = None
        """That of the latest step."""
        self.search_seconds = 0.0

    def begin(self, seconds: float) -> None:
        """Begin an unbroken stretch of sound, at this time of the stream."""
        self._start_seconds, self._frames, self._step = seconds, 0, self.follower.steps
        self.follower.cut()
        self._latest_scores.clear()
        self._has_learnt = False
        self._begin_utterance(0)

    def take(self, step: Step) -> Iterator[LiveResult]:
        """Search a step, and yield a result if the words have changed or the utterance ends."""
        follower = self.follower
        for streams in step.heard:
            follower.hear(streams)
        self._has_learnt = not self._has_learnt and self._learn()
        conditions = follower.conditions(self._step)
        scored = self._scorer.scored(step, conditions, self._fmllr.transform)
        started = time.process_time()
        self._search.advance(scored.scores)
        self.search_seconds += time.process_time() - started
        self._latest_scores.append(scored.scores)
        self.environment, first = conditions.environment, self._frames - self._first_frame
        self._step, self._frames = self._step + 1, self._frames + len(step.frames)
        path = self._search.path(is_ended=False)
        pdfs = self._pdfs[path.transition_ids]
        if self._shared.has_fmllr and follower.speech >= tuned.FMLLR_FIRST_SPEECH:
            self._fmllr.add(scored, first, pdfs)
        pause = self._pause(pdfs)
        if len(pdfs) and not self._has_ended(pause, len(pdfs)):
            yield from self._partial(path if pause < len(pdfs) else NO_PATH)
        elif len(pdfs):
            if (final := self._end_utterance()).words or self._shown:
                yield final
            self._begin_utterance(pause // self._shared.pace.step)
        else:  # the graph has no way on, so the last words that it had are the result
            unsure = np.zeros(len(self._latest_path.words))
            yield LiveResult(self._timed(self._latest_path._replace(confidences=unsure)), True)
            self._fmllr.end_utterance(pdfs, has_speech=False)
            self._begin_utterance(0)

    def finish(self) -> LiveResult:
        """End the stretch of sound, and return its last result."""
        is_loud = self.follower.loud_frames(self._first_step) >= tuned.LEAST_SPEECH
        result = self._end_utterance(is_known_speech=is_loud and self._first_frame == 0)
        if self._fmllr.is_due:
            self._fmllr.estimate()
        return result

    def _learn(self) -> bool:
        """Make one estimate that is due, and tell whether there was one.

        They are slow, so a step makes at most one, and the next step none.
        """
        if self._fmllr.is_due:
            self._fmllr.estimate()
            return True
        restarts, has_learnt = self.follower.restarts, self.follower.learn()
        if self.follower.restarts > restarts:
            self._fmllr = LiveFmllr(self._shared)
        return has_learnt

    def _end_utterance(self, is_known_speech: bool = False) -> LiveResult:
        """End the utterance.

        If the best path is all silence it has no words, though the graph may demand some. But
        one that the caller has marked off, and that has a loud sound, `is_known_speech`.
        """
        pdfs = self._pdfs[self._search.path(is_ended=False).transition_ids]
        has_speech = is_known_speech or self._pause(pdfs) < len(pdfs)
        path = self._search.path() if has_speech else NO_PATH
        if self._shared.has_fmllr:
            self._fmllr.end_utterance(
                self._pdfs[path.transition_ids] if has_speech else pdfs, has_speech
            )
        return LiveResult(self._timed(path), is_final=True)

    def _begin_utterance(self, steps_of_pause: int) -> None:
        self._search.begin(self._shared.options)
        self._first_frame, self._latest_path = self._frames, NO_PATH
        self._shown: list[int] = []
        replayed = list(self._latest_scores)[::-1][:steps_of_pause][::-1]
        for scores in replayed:
            self._search.advance(scores)
            self._first_frame -= len(scores)
        self._first_step = self._step - len(replayed)
        self.follower.begin_utterance(self._first_step)

    def _partial(self, path: BestPath) -> Iterator[LiveResult]:
        self._latest_path = path
        if path.words != self._shown:
            self._shown = path.words
            yield LiveResult(self._timed(path), is_final=False)

    def _timed(self, path: BestPath) -> tuple[Word, ...]:
        offset = self._start_seconds + self._first_frame * self._shift
        return tuple(self._shared.timer.words(path, offset))

    def _pause(self, pdfs: Indices) -> int:
        """Return how many frames of silence the path ends with."""
        speech = np.flatnonzero(~self._is_silence[pdfs])
        return len(pdfs) - (1 + int(speech[-1]) if len(speech) else 0)

    def _has_ended(self, pause_frames: int, frames: int) -> bool:
        options = self._shared.options
        pause, seconds = pause_frames * self._shift, frames * self._shift
        if pause_frames == frames:
            return seconds >= tuned.IDLE_SECONDS
        if seconds >= options.longest_utterance * (1 if pause >= tuned.BREATH_SECONDS else 2):
            return True
        costs = [cost for times, cost in tuned.ENDINGS if pause >= times * options.end_pause]
        return bool(costs) and self._search.cost_of_ending() <= max(costs)

    @property
    def has_transform(self) -> bool:
        return self._fmllr.transform is not None

    def saved(self) -> dict[str, Array]:
        return self.follower.saved() | (self._fmllr.saved() if self._shared.has_fmllr else {})

    def restore(self, saved: Mapping[str, Array]) -> None:
        self.follower.restore(saved)
        if self._shared.has_fmllr:
            self._fmllr.restore(saved)
