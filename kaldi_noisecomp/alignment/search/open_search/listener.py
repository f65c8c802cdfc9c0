"""This module joins the steps that align one utterance through its open graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.lexicon.lexicon import NO_WORD
from kaldi_noisecomp.alignment.recordings import Overlaps
from kaldi_noisecomp.alignment.search.open_graph.graph import OpenGraph
from kaldi_noisecomp.alignment.search.timed_path import (
    WRONG_TRANSCRIPT,
    Outcome,
    SearchPass,
    TimedPath,
)
from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import alignment as tuned

from .boundaries import boundaries_of
from .confidence import confidences
from .decoys import GraphOf, has_decoy, is_no_better_than_decoy
from .durations import settled_edges
from .frame_scores import FrameScores
from .gains import measured_gains
from .hearing import Hearing, hear
from .scorer import Scorer
from .segments import Fillers, Segments, segments_of

_NOTHING_HEARD = "none of its words was heard (--kaldi-graph true aligns them regardless)"


class _Heard(NamedTuple):
    """This is a hearing, and its path cut into phones, pauses and gaps."""

    hearing: Hearing
    segments: Segments

    @property
    def gain_of_words(self) -> float:
        in_word = (self.segments.phones["word"] >= 0).repeat(np.diff(self.segments.edges))
        return float(self.hearing.gains[in_word].sum() / max(1, in_word.sum()))

    def share_in_common(self, confidences: Array | float = 1.0) -> float:
        """Return the share of the known words that is said, or of the speech that says them.

        The larger one counts, since an excerpt of the right transcript or of the right recording
        makes only one small. An unknown word fits any speech, and so shows nothing in common.
        """
        is_known = np.array([word.is_known for word in self.hearing.graph.words])
        if not is_known.any():
            return 1.0
        words, lengths = self.segments.phones["word"], np.diff(self.segments.edges)
        weights = confidences * ((words >= 0) & is_known[words.clip(0)])
        said = weights[np.unique(words, return_index=True)[1]].sum()
        sounding = max(1, lengths[words != NO_WORD].sum())
        return float(max(said / is_known.sum(), weights @ lengths / sounding))


class Listener:
    """A listener searches one speaker's utterances in one pass."""

    def __init__(
        self,
        search_pass: SearchPass,
        graph_of: GraphOf,
        fillers: Fillers,
        overlaps: Overlaps,
        scale: float,
    ) -> None:
        """Measure what right words gain in this pass, by the alignments of the one before."""
        self._pass, self._graph_of, self._fillers = search_pass, graph_of, fillers
        self._overlaps, self._scale = overlaps, scale
        self._scorer = Scorer(search_pass.decodable, search_pass.sketch, not search_pass.is_last)
        self._gains = measured_gains(self._scorer, search_pass.earlier)

    def path(self, graph: OpenGraph, key: str) -> Outcome:
        """Return the best path, or the reason why there is none."""
        scores = FrameScores(
            self._scorer, key, self._gains.gap_level, self._overlaps.get(key, ()), self._scale
        )
        if not (heard := self._heard(graph, scores)):
            return f"its {scores.frames} frames are too few for any of its {graph.num_words} words"
        unprompted = heard.hearing.unprompted
        held = scores.with_gap_at(min(scores.gap_level, 0) - tuned.HOLDING_MARGIN)
        if is_held := heard.share_in_common() < tuned.LEAST_SHARE_IN_COMMON:
            # Either the transcript is another recording's, or this one fits unusually badly.
            heard = self._heard(graph, held) or heard
        path = self._timed(heard, unprompted)
        is_suspect = is_held or self._is_suspect(heard, path)
        if is_suspect and self._is_anothers(graph, heard.segments, held, is_held):
            return WRONG_TRANSCRIPT
        return path if (path.words >= 0).any() else _NOTHING_HEARD

    def _heard(self, graph: OpenGraph, scores: FrameScores) -> _Heard | None:
        if not (hearing := hear(graph, scores, self._gains, self._pass.is_last)):
            return None
        segments = segments_of(
            hearing.graph, hearing.arcs, scores.speech_odds, self._pass.hmms, self._fillers
        )
        return _Heard(hearing, segments)

    def _timed(self, heard: _Heard, unprompted: Indices) -> TimedPath:
        """Describe a path. In the last pass it gets posterior times and confidences."""
        (graph, arcs, gains, scores, _), segments = heard
        log_likelihood = float(np.sum(scores.any_sound() + gains, dtype=np.float64))
        path = TimedPath(
            segments.transition_ids, log_likelihood, segments.phones["word"], segments.edges
        )
        if not self._pass.is_last:
            return path
        boundaries = boundaries_of(graph, arcs, segments, scores)
        return path._replace(
            edges=settled_edges(segments, boundaries, self._pass.hmms),
            deviations=boundaries.deviations,
            confidences=confidences(segments, boundaries, gains, self._gains, unprompted),
        )

    def _is_suspect(self, heard: _Heard, path: TimedPath) -> bool:
        """Tell whether the words fit worse than the speaker's others, or than any sound does."""
        return path.confidences is not None and (
            heard.share_in_common(path.confidences) < tuned.TRUSTED_SHARE
            or heard.gain_of_words < -tuned.TRUSTED_LOSS * self._gains.contrast
        )

    def _is_anothers(
        self, graph: OpenGraph, segments: Segments, scores: FrameScores, is_held: bool
    ) -> bool:
        """Give the verdict on a suspect transcript."""
        if not has_decoy(graph.words):
            seconds = scores.speech_seconds(slice(None))
            return is_held and seconds > tuned.MOST_SECONDS_A_WORD * graph.num_words
        # Words that fit far worse than the speaker's others have more to prove.
        demand = tuned.CLEAR_LEAD if is_held and self._gains.frames else tuned.SOME_LEAD
        return is_no_better_than_decoy(graph, segments, scores, self._graph_of, demand)
