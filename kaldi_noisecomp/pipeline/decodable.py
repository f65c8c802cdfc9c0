"""A speaker's log-likelihoods, each frame under the model of its own environment."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..arrays import Array, Indices
from ..environment.environment import Environment
from ..search.options import SearchOptions
from ..search.path import BestPath, Chunk, Search
from .adapted_speaker import AdaptedSpeaker
from .compensator import NO_TRANSFORMS, Transforms
from .feature_likelihoods import FeatureLikelihoods


class Decodable:
    def __init__(self, speaker: AdaptedSpeaker, transforms: Transforms = NO_TRANSFORMS) -> None:
        self.speaker, self._transforms = speaker, transforms
        self.adapting_seconds = 0.0
        """Processor time spent on making models."""
        self._statics = lru_cache(1)(speaker.normalised)
        self._likelihoods = lru_cache(1)(self._adapt)

    def chunks(self, key: str, span: slice = slice(None)) -> Iterator[Array]:
        """An utterance's, or some of it, in consecutive chunks of (frames, pdfs)."""
        for start, stop, environment in self.speaker.environments.within(key, span):
            yield from self._likelihoods(environment).chunks(self._statics(key), slice(start, stop))

    def best_path(self, key: str, search: Search, options: SearchOptions) -> BestPath:
        chunks = self._unscored(key) if search.scores_on_demand else self.chunks(key)
        return search.best_path(chunks, options)

    def at(self, key: str, frames: Indices) -> Array:
        """Of at least one frame, in rising order, (frames, pdfs)."""
        parts = [
            self._likelihoods(environment).at(self._statics(key), own)
            for start, stop, environment in self.speaker.environments.within(key)
            if len(own := frames[(start <= frames) & (frames < stop)])
        ]
        return np.concatenate(parts)

    def _unscored(self, key: str) -> Iterator[Chunk]:
        for start, stop, environment in self.speaker.environments.within(key):
            yield from self._likelihoods(environment).unscored(
                self._statics(key), slice(start, stop)
            )

    def _adapt(self, environment: Environment | None) -> FeatureLikelihoods:
        started = time.process_time()
        likelihoods = self.speaker.compensator.likelihoods(environment, self._transforms)
        self.adapting_seconds += time.process_time() - started
        return likelihoods
