"""This module samples the frames that the estimator sees of an utterance, speaker or corpus."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kaldi_noisecomp.base.arrays import Array, evenly
from kaldi_noisecomp.base.constants import estimation as tuned
from kaldi_noisecomp.compensation.environment.timeline import Run
from kaldi_noisecomp.compensation.estimation.estimator import Estimator
from kaldi_noisecomp.compensation.estimation.observation import Observation
from kaldi_noisecomp.model.corpus.corpus import Corpus, Speaker
from kaldi_noisecomp.model.features.cmvn import Normalisation

NoiseHint = Callable[[Speaker, str], Array | None]


class Observer:
    """An observer turns a speaker's features into `Observation`s for the estimator.

    For an utterance, `silence` may mark its pauses and `recording` give its noise's features.
    """

    def __init__(
        self,
        estimator: Estimator,
        silence: NoiseHint = lambda speaker, key: None,
        recording: NoiseHint = lambda speaker, key: None,
    ) -> None:
        self.estimator, self._silence, self._recording = estimator, silence, recording

    def utterance(self, speaker: Speaker, key: str, max_frames: int) -> Observation:
        """Observe at most `max_frames` of an utterance, leaving out digital silence."""
        silence, recording = self._silence(speaker, key), self._recording(speaker, key)
        if recording is not None:
            live = self.estimator.front_end.silence_detector.live_frames(recording)
            recording = speaker.normalisation.apply(recording[live.indices()])
        statics, usable = speaker.bridged(key), speaker.live(key).indices()
        return self.estimator.observe(statics, usable, max_frames, silence, recording)

    def run(self, speaker: Speaker, key: str, run: Run, max_frames: int) -> Observation:
        """Observe one run of an utterance. Noise hints apply only if it is the whole utterance."""
        if run.stop - run.start == speaker.lengths[key]:
            return self.utterance(speaker, key, max_frames)
        span = slice(run.start, run.stop)
        return self.estimator.observe(
            speaker.bridged(key)[span], speaker.live(key).indices(span) - run.start, max_frames
        )

    def speaker(self, speaker: Speaker) -> dict[str, Observation]:
        """Observe an even sample of a speaker's utterances, by key."""
        keys = [
            speaker.utterances[i] for i in evenly(len(speaker.utterances), tuned.SPEAKER_UTTERANCES)
        ]
        return {key: self.utterance(speaker, key, tuned.MAX_FRAMES // len(keys)) for key in keys}

    def corpus(self, corpus: Corpus) -> tuple[list[Observation], Normalisation]:
        """Observe utterances from all over a corpus, and return a typical speaker's CMVN too."""
        count = min(tuned.GLOBAL_UTTERANCES, len(corpus.data.utterances))
        seen, normalisations = [], []
        for speaker, key in corpus.spread(count):
            seen.append(self.utterance(speaker, key, tuned.MAX_FRAMES // count))
            normalisations.append(speaker.normalisation)
        return seen, Normalisation(*np.median(normalisations, axis=0))
