"""This module scores a speaker's frames, each with the model adapted to its environment."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..arrays import Array, Indices
from ..digital_silence import pause_scores
from ..environment.environment import Environment
from ..gmm.likelihoods import transformed
from ..io.kaldi.model import AcousticModel
from ..methods.method import FrameModel
from ..search.options import SearchOptions
from ..search.path import BestPath, Chunk, Search
from .estimated_speaker import EstimatedSpeaker
from .feature_likelihoods import FeatureLikelihoods
from .passes import Pass


class Decodable:
    """A decodable gives one speaker's log-likelihoods in one pass, by frame and pdf.

    It adapts the model to an environment when a frame first needs it, and keeps the latest models.
    Frames of digital silence are scored as pauses.
    """

    def __init__(self, speaker: EstimatedSpeaker, scoring_pass: Pass) -> None:
        self.speaker, self.system, self._pass = speaker, scoring_pass.system, scoring_pass
        self.adapting_seconds = 0.0
        """The processor time that has been spent on adapting models."""
        self._statics = lru_cache(1)(speaker.normalised)
        # An lru_cache of a bound method would be a reference cycle, and outlive the speaker.
        self._kept: dict[Environment | None, FeatureLikelihoods] = {}

    def chunks(
        self, key: str, span: slice = slice(None), pdfs: Indices | None = None
    ) -> Iterator[Array]:
        """Yield the log-likelihoods of `span` of an utterance, in chunks of (frames, pdfs).

        The chunks are consecutive. If `pdfs` is given, they have only those columns.
        """
        for frames, likelihoods in self._stretches(key, span):
            if likelihoods:
                yield from likelihoods.chunks(self._statics(key), frames, pdfs)
            else:
                yield from self._as_pauses(frames, pdfs)

    def best_path(
        self, key: str, search: Search, options: SearchOptions, pdfs: Indices | None = None
    ) -> BestPath:
        """Search one utterance and return its best path.

        If `pdfs` is given, the search sees only those pdfs, numbered from 0.
        """
        is_lazy = search.scores_on_demand
        chunks = self.unscored(key, pdfs=pdfs) if is_lazy else self.chunks(key, pdfs=pdfs)
        return search.best_path(chunks, options)

    def at(self, key: str, frames: Indices) -> Array:
        """Return the log-likelihoods of some frames of an utterance, (frames, pdfs).

        `frames` must hold at least one frame, and be in rising order.
        """
        parts: list[Array] = []
        for span, likelihoods in self._stretches(key, slice(frames[0], frames[-1] + 1)):
            in_span = frames[(span.start <= frames) & (frames < span.stop)]
            if likelihoods and len(in_span):
                parts.append(likelihoods.at(self._statics(key), in_span))
            else:
                parts += self._as_pauses(slice(0, len(in_span)))
        return np.concatenate(parts)

    def unscored(
        self, key: str, span: slice = slice(None), pdfs: Indices | None = None
    ) -> Iterator[Chunk]:
        """Yield the chunks of `span` for a compiled kernel, which computes the likelihoods."""
        for frames, likelihoods in self._stretches(key, span):
            if likelihoods:
                yield from likelihoods.unscored(self._statics(key), frames, pdfs)
            else:
                yield from self._as_pauses(frames, pdfs)

    def _stretches(
        self, key: str, span: slice
    ) -> Iterator[tuple[slice, FeatureLikelihoods | None]]:
        """Cut `span` into parts that one model scores, with None for digital silence."""
        live = self.speaker.live(key)
        for start, stop, environment in self.speaker.environments.within(key, span):
            for frames, is_live in live.stretches(slice(start, stop)):
                yield frames, self._likelihoods(environment) if is_live else None

    def _as_pauses(self, frames: slice, pdfs: Indices | None = None) -> Iterator[Array]:
        is_pause = self.speaker.first_pass.system.is_pause
        return pause_scores(
            is_pause if pdfs is None else is_pause[pdfs], frames.stop - frames.start
        )

    def _likelihoods(self, environment: Environment | None) -> FeatureLikelihoods:
        """Return the likelihood computer of an environment, adapting only if none is cached."""
        cached = self._kept.pop(environment, None)
        if len(self._kept) == self.speaker.models_kept:
            del self._kept[next(iter(self._kept))]  # the least recently used
        self._kept[environment] = cached or self._adapt(environment)
        return self._kept[environment]

    def _adapt(self, environment: Environment | None) -> FeatureLikelihoods:
        """Adapt the model to an environment, and combine it with the pass's MLLR and fMLLR."""
        started, speaker, (fmllr, mllr) = time.process_time(), self.speaker, self._pass.transforms
        varies_by_frame = speaker.prepared.method_class.varies_by_frame
        model: AcousticModel | FrameModel
        if environment is not None and varies_by_frame and mllr is None:
            model = speaker.prepared.frame_model(environment, self._pass)
        else:
            model = speaker.model(environment, self._pass)
            if mllr is not None:
                model = model.with_gaussians(transformed(model.means, mllr), model.variances)
        likelihoods = FeatureLikelihoods(model, speaker.front_end, fmllr)
        self.adapting_seconds += time.process_time() - started
        return likelihoods
