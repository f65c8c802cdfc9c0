"""What the estimator gets to see of an utterance, a speaker or a corpus."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array, evenly
from ..environment.estimator import MAX_FRAMES, Estimator
from ..environment.observation import Observation
from ..frontend.cmvn import Normalisation
from ..frontend.corpus import Corpus, Speaker

_SPEAKER_UTTERANCES = 40
_GLOBAL_UTTERANCES = 200

NoiseHint = Callable[[Speaker, str], Array | None]


class Observer:
    """For an utterance, `silence` may mark its pauses and `recording` give its noise alone."""

    def __init__(
        self,
        estimator: Estimator,
        silence: NoiseHint = lambda speaker, key: None,
        recording: NoiseHint = lambda speaker, key: None,
    ) -> None:
        self.estimator, self._silence, self._recording = estimator, silence, recording

    def utterance(self, speaker: Speaker, key: str, max_frames: int = MAX_FRAMES) -> Observation:
        silence, recording = self._silence(speaker, key), self._recording(speaker, key)
        return self.estimator.observe(speaker.normalised(key), max_frames, silence, recording)

    def speaker(self, speaker: Speaker) -> dict[str, Observation]:
        keys = [speaker.utterances[i] for i in evenly(len(speaker.utterances), _SPEAKER_UTTERANCES)]
        return {key: self.utterance(speaker, key, MAX_FRAMES // len(keys)) for key in keys}

    def corpus(self, corpus: Corpus) -> tuple[list[Observation], Normalisation]:
        """Also gives a typical speaker's normalisation."""
        count = min(_GLOBAL_UTTERANCES, len(corpus.data.utterances))
        seen, normalisations = [], []
        for speaker, key in corpus.spread(count):
            seen.append(self.utterance(speaker, key, MAX_FRAMES // count))
            normalisations.append(speaker.normalisation)
        return seen, Normalisation(*np.median(normalisations, axis=0))
