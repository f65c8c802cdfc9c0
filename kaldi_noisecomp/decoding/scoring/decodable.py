"""This module scores a speaker's frames, each with the model adapted to its environment."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.compensation.job.passes import Pass
from kaldi_noisecomp.compensation.methods.method import FrameModel
from kaldi_noisecomp.compensation.rooms.past import follows_past
from kaldi_noisecomp.decoding.search.options import SearchOptions
from kaldi_noisecomp.decoding.search.path import BestPath, Chunk, Search
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.digital_silence import pause_scores
from kaldi_noisecomp.model.gaussians.likelihoods import transformed

from .feature_likelihoods import FeatureLikelihoods, frame_blocks

_VALUES_AT_ONCE = 1 << 22


class Decodable:
    """A decodable gives one speaker's log-likelihoods in one pass, by frame and pdf.

    It adapts the model to an environment when a frame first needs it, and keeps the latest models.
    Frames of digital silence are scored as pauses.
    """

    def __init__(
        self, speaker: EstimatedSpeaker, scoring_pass: Pass, against_grammar: bool = False
    ) -> None:
        """Prepare to score a speaker.

        Scores that are to be weighed `against_grammar` get a room's `likelihood_scale`. Those for
        aligning, or for comparing models, do not.
        """
        room = speaker.environments.room
        self._room_scale = room.likelihood_scale if room and against_grammar else 1.0
        self.speaker, self.system, self._pass = speaker, scoring_pass.system, scoring_pass
        self.adapting_seconds = 0.0
        """The processor time that has been spent on adapting models."""
        with_past = follows_past(scoring_pass.transforms.fmllr)
        self._frames = lru_cache(1)(partial(speaker.frames, with_past=with_past))
        # An lru_cache of a bound method would be a reference cycle, and outlive the speaker.
        self._kept: dict[Environment | None, FeatureLikelihoods] = {}

    def chunks(
        self,
        key: str,
        span: slice = slice(None),
        pdfs: Indices | None = None,
        is_compiled: bool = False,
    ) -> Iterator[Array]:
        """Yield the log-likelihoods of `span` of an utterance, in chunks of (frames, pdfs).

        The chunks are consecutive. If `pdfs` is given, they have only those columns.
        """
        if is_compiled:
            from kaldi_noisecomp.decoding.search.scoring_kernel import scored

            yield from (scored(chunk).T for chunk in self.unscored(key, span, pdfs))
            return
        if self.speaker.environments.follows_tail:
            yield from self._blocks_by_state(key, span, pdfs, is_compiled=False)
            return
        for frames, likelihoods in self._stretches(key, span):
            if likelihoods:
                yield from likelihoods.chunks(self._frames(key), frames, pdfs)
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
        if self.speaker.environments.follows_tail:
            return self._by_state(key, frames, None, is_compiled=False)
        parts: list[Array] = []
        for span, likelihoods in self._stretches(key, slice(frames[0], frames[-1] + 1)):
            in_span = frames[(span.start <= frames) & (frames < span.stop)]
            if likelihoods and len(in_span):
                parts.append(likelihoods.at(self._frames(key), in_span))
            else:
                parts += self._as_pauses(slice(0, len(in_span)))
        return np.concatenate(parts)

    def unscored(
        self, key: str, span: slice = slice(None), pdfs: Indices | None = None
    ) -> Iterator[Chunk]:
        """Yield the chunks of `span` for a compiled kernel, which computes the likelihoods."""
        if self.speaker.environments.follows_tail:
            yield from self._blocks_by_state(key, span, pdfs, is_compiled=True)
            return
        for frames, likelihoods in self._stretches(key, span):
            if likelihoods:
                yield from likelihoods.unscored(self._frames(key), frames, pdfs)
            else:
                yield from self._as_pauses(frames, pdfs)

    def _blocks_by_state(
        self, key: str, span: slice, pdfs: Indices | None, is_compiled: bool
    ) -> Iterator[Array]:
        """Yield the scores of `span` in long blocks, which give each state many frames."""
        columns = self.system.model.num_pdfs if pdfs is None else len(pdfs)
        size = max(1, _VALUES_AT_ONCE // columns)
        for frames in frame_blocks(span, self.speaker.lengths[key], size):
            yield self._by_state(key, frames, pdfs, is_compiled)

    def _by_state(
        self, key: str, frames: Indices, pdfs: Indices | None, is_compiled: bool
    ) -> Array:
        """Score rising `frames` one state at a time, as a room's states last only a few frames."""
        scores = np.concatenate(list(self._as_pauses(slice(0, len(frames)), pdfs)))
        near = self.speaker.live(key).indices(slice(frames[0], frames[-1] + 1))
        live = np.flatnonzero(np.isin(frames, near))
        for environment, places in self.speaker.environments.by_state(key, frames[live]):
            scores[live[places]] = self._likelihoods(environment).of_pdfs(
                self._frames(key), frames[live[places]], pdfs, is_compiled
            )
        scores *= self._room_scale
        return scores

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
