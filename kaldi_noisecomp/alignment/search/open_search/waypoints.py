"""This module finds the state of the best path at every step of a long utterance.

A beam would lose that path just where it leaves the transcript. So the search has none. It goes in
*legs*, each of which is exact for its frames and for a window of the transcript. A leg ends when
its best path has matched so many words that no rival behind it can catch up. If that does not
happen soon, the search goes back to before the trouble and tries a wider window. Time and memory
are linear in the length, since the windows have a limit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.search.open_graph.graph import END, START, OpenGraph
from kaldi_noisecomp.alignment.search.open_graph.trellis import Trellis
from kaldi_noisecomp.base.arrays import Array, Indices, run_starts
from kaldi_noisecomp.base.constants import alignment as tuned

from .frame_scores import FrameScores

STEP = 64
"""The waypoints are this many frames apart."""


class _Front(NamedTuple):
    """A front holds the best paths into some states, after so many steps."""

    step: int
    states: Indices
    totals: Array
    first: int
    """The positions before this one have been given up."""
    leader: int
    """The position of the best path."""


class _Origins(NamedTuple):
    """This holds where each state's best path was a step earlier, for runs of states alike."""

    first_states: Indices
    origins: Indices

    def of(self, state: int) -> int:
        return int(self.origins[np.searchsorted(self.first_states, state, "right") - 1])


class _Leg(NamedTuple):
    """A leg has the fronts at its mark and at its end."""

    at_mark: _Front
    at_end: _Front
    has_succeeded: bool


class _Fork(NamedTuple):
    """A fork has what it takes to search again from between two legs."""

    earlier: _Front
    latest: _Front
    origins: dict[int, _Origins]


def find_waypoints(graph: OpenGraph, scores: FrameScores) -> Indices | None:
    """Return the best path's state at the start and after each step, or None if there is none."""
    return _Search(graph, scores).waypoints()


class _Search:
    """This class holds the origins of one utterance's steps, which each leg adds to or replaces."""

    def __init__(self, graph: OpenGraph, scores: FrameScores) -> None:
        self._graph, self._scores, self._scale = graph, scores, scores.scale
        self._steps = -(-scores.frames // STEP)
        self._origins: dict[int, _Origins] = {}

    def waypoints(self) -> Indices | None:
        start = _Front(0, np.array([START]), np.zeros(1), 0, 0)
        end, fork = self._to_the_end(start, start, tuned.LEGS)
        total, states = self._traced_back(end)
        if fork:
            # Untranscribed speech may repeat later words, and so tempt a long skip. Only the end
            # shows whether it was better to wait.
            self._origins = fork.origins
            end, _ = self._to_the_end(fork.earlier, fork.latest, [(tuned.LEGS[0][0], np.inf)])
            waited_total, waited_states = self._traced_back(end)
            if waited_total < total:
                return waited_states
        return states

    def _to_the_end(
        self, earlier: _Front, latest: _Front, attempts: Sequence[tuple[int, float]]
    ) -> tuple[_Front, _Fork | None]:
        """Search leg after leg. Return the last front, and the fork before the first long skip."""
        least_words, fork = 0, None
        while latest.step < self._steps:
            before = {step: self._origins[step] for step in range(earlier.step, latest.step)}
            for attempt, (words, seconds) in enumerate(attempts):
                # A leg may start after its trouble has, so further attempts start a leg earlier.
                start = earlier if attempt else latest
                growth = max(1, least_words / words)
                leg = self._leg(start, latest, round(growth * words), growth * seconds)
                if leg.has_succeeded:
                    break
            passed = leg.at_end.leader - latest.leader
            sayable = max(
                tuned.LEGS[0][0], tuned.FAST_WORDS_IN_A_STEP * (leg.at_end.step - latest.step)
            )
            if not fork and passed > sayable and leg.at_end.step < self._steps:
                fork = _Fork(earlier, latest, self._origins | before)
            # In noise a leg takes more words, and so the next one will need a wider window too.
            least_words = min(2 * passed, tuned.LEGS[-1][0]) if passed <= sayable else 0
            earlier, latest = leg.at_mark, leg.at_end
        return latest, fork

    def _leg(self, start: _Front, mark: _Front, words: int, seconds: float) -> _Leg:
        """Search from `start` until every path that is not past the leader of `mark` has lost.

        The window reaches so many `words` past that leader. The leg fails if the best path comes
        near the window's end, or when so many `seconds` of speech have passed since `mark`.
        """
        graph, scores = self._graph, self._scores
        last = min(mark.leader + words, graph.num_words)
        trellis = Trellis(graph, start.first, last)
        positions, totals = graph.positions[trellis.states], np.full(len(trellis.states), np.inf)
        is_inside = np.isin(start.states, trellis.states)
        totals[np.searchsorted(trellis.states, start.states[is_inside])] = start.totals[is_inside]
        returning = np.searchsorted(trellis.states, graph.returning[start.first : last + 1])
        is_whole, speech_seconds, at_mark = last == graph.num_words, 0.0, start
        for step in range(start.step, self._steps):
            span = slice(step * STEP, min((step + 1) * STEP, scores.frames))
            totals, origins = trellis.advance(totals, scores.costs(span, trellis.pdfs))
            runs = run_starts(origins)
            self._origins[step] = _Origins(trellis.states[runs], trellis.states[origins[runs]])
            leader = int(positions[totals.argmin()])
            beaten = self._beaten(totals[returning[: leader - start.first]] - totals.min())
            front = _Front(step + 1, trellis.states, totals, start.first + beaten, leader)
            if front.step <= mark.step:
                at_mark = front
            elif front.step < self._steps:
                if front.first > mark.leader:
                    return _Leg(at_mark, front, is_whole or leader < last - words // 8)
                speech_seconds += scores.speech_seconds(span)
                if speech_seconds > seconds:
                    return _Leg(at_mark, front, has_succeeded=False)
        return _Leg(at_mark, front, has_succeeded=is_whole)

    def _beaten(self, deficits: Array) -> int:
        """Count the positions to give up, from the deficits of those behind the leader.

        A path can gain a little by picking out words that fit untranscribed sound by chance. So a
        lead must also grow with the number of words that it took.
        """
        margins = tuned.ANCHOR_LEAD + tuned.ANCHOR_LEAD_EACH_WORD * np.arange(len(deficits), 0, -1)
        has_lost = np.flatnonzero(np.isfinite(deficits) & (deficits > self._scale * margins))
        return int(has_lost[-1]) if len(has_lost) else 0

    def _traced_back(self, front: _Front) -> tuple[float, Indices | None]:
        """Return the cost and the waypoints of the best path that ends in `front`."""
        # If the last window stops short of the transcript's end, the path skips all the rest.
        last = self._graph.positions[front.states].max()
        state = END if last == self._graph.num_words else int(self._graph.passing[last])
        total = float(front.totals[front.states == state].min(initial=np.inf))
        if total == np.inf:
            return total, None
        states = [END]
        for step in reversed(range(self._steps)):
            states.append(state := self._origins[step].of(state))
        return total, np.array(states[::-1])
