"""This module holds the sources that detect noise that changes, and follow it or warn of it."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, blocks
from kaldi_noisecomp.base.constants import noise_states as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments, runs_of_labels
from kaldi_noisecomp.compensation.estimation.estimator import NoEstimateError
from kaldi_noisecomp.compensation.estimation.noise_states import NoiseStates
from kaldi_noisecomp.model.corpus.corpus import Speaker

from .estimated import SpeakerEstimate, UtteranceEstimate
from .observer import Observer

log = logging.getLogger(__name__)

_FRAMES_AT_ONCE = 4096


class _Changing(ABC):
    """This base class estimates one environment a speaker, which a subclass may then split up."""

    def __init__(self, observer: Observer) -> None:
        self._observer, self._states = observer, NoiseStates(observer.estimator)
        self._context = observer.estimator.front_end.context

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        steady = SpeakerEstimate(self._observer).environments(speaker)
        if (overall := steady.main(speaker.utterances[0])) is None:
            return steady
        try:
            return self._followed(speaker, overall) or steady
        except NoEstimateError:
            return steady

    @abstractmethod
    def _followed(self, speaker: Speaker, overall: Environment) -> SpeakerEnvironments | None:
        """Return environments that follow the noise's changes, or None to keep `overall`."""

    def _fitted(
        self, speaker: Speaker, overall: Environment, frames: int = tuned.FITTED_FRAMES
    ) -> list[Environment]:
        """Fit noise states to about so many of a speaker's frames, or else return `[overall]`."""
        return self._states.fit(list(self._pieces(speaker, tuned.PIECE_FRAMES, frames)), overall)

    def _clearly_changes(self, speaker: Speaker, overall: Environment) -> bool:
        """Tell whether a short sample of the speaker shows clearly that the noise changes."""
        pieces = self._pieces(speaker, tuned.PIECE_FRAMES // 3, tuned.GLANCED_FRAMES)
        return self._states.evidence(list(pieces), overall) >= tuned.CLEAR_EVIDENCE

    def _pieces(self, speaker: Speaker, size: int, frames: int) -> Iterator[Array]:
        """Yield streams of about `frames` frames, in pieces of `size` spread over the speaker."""
        spans = speaker.spans(size)
        most = len(spans) * frames // max(1, sum(speaker.lengths.values()))
        return (self._context.streams(*piece) for piece in speaker.sampled(spans, most))


class StatesByFrame(_Changing):
    """This source puts each frame in one of a few noise states, where the noise changes."""

    def __init__(self, observer: Observer, follows_slight_changes: bool) -> None:
        super().__init__(observer)
        self._follows_slight_changes = follows_slight_changes

    def _followed(self, speaker: Speaker, overall: Environment) -> SpeakerEnvironments | None:
        frames = tuned.FITTED_FRAMES
        if not self._follows_slight_changes:
            if not self._clearly_changes(speaker, overall):
                return None
            share = int(tuned.CLEAR_SHARE * sum(speaker.lengths.values()))
            frames = min(frames, max(share, 2 * tuned.GLANCED_FRAMES))
        if len(states := self._fitted(speaker, overall, frames)) == 1:
            return None
        runs = {}
        for key, length in speaker.lengths.items():
            live = speaker.live(key).indices()
            labels = self._labels(speaker.bridged(key), live, states)
            runs[key] = runs_of_labels(labels, live, length, states)
        return SpeakerEnvironments(speaker.name, runs, overall)

    def _labels(self, statics: Array, live: Indices, states: list[Environment]) -> Indices:
        """Return the state of each live frame. With no live frame, return state 0 alone."""
        if not len(live):
            return np.zeros(1, np.intp)
        spans = blocks(len(live), _FRAMES_AT_ONCE)
        return self._states.label((self._context.streams(statics, live[s]) for s in spans), states)


class NoiseByUtterance(_Changing):
    """This source gives each utterance its own noise, where the speaker's noise changes.

    It serves the commands and methods that need one environment for a whole utterance.
    """

    def _followed(self, speaker: Speaker, overall: Environment) -> SpeakerEnvironments | None:
        if len(self._fitted(speaker, overall)) == 1:
            return None
        return UtteranceEstimate(self._observer, overall).environments(speaker)


class OverallWithWarning(_Changing):
    """This source keeps one environment for a speaker, and warns if the noise clearly changes."""

    def _followed(self, speaker: Speaker, overall: Environment) -> None:
        if self._clearly_changes(speaker, overall):
            log.warning(
                "the frames of '%s' differ in noise; 'decode', 'likes' and the decoding steps "
                "follow that, and so in part does --per utterance",
                speaker.name,
            )
