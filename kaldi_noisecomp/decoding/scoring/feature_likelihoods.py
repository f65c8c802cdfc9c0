"""This module computes log-likelihoods from static features under one model."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, blocks
from kaldi_noisecomp.compensation.job.estimated_speaker import Frames
from kaldi_noisecomp.compensation.methods.method import FrameModel
from kaldi_noisecomp.compensation.rooms.past import through_fmllr
from kaldi_noisecomp.decoding.search.path import Chunk, UnscoredFrames
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.features.front_end import FrontEnd
from kaldi_noisecomp.model.gaussians.likelihoods import PdfLikelihoods, likelihood_rows

_UNSCORED_AT_ONCE = 4096


class FeatureLikelihoods:
    """This class scores normalised static features: deltas or LDA, any fMLLR, then the GMMs."""

    def __init__(
        self, model: AcousticModel | FrameModel, front_end: FrontEnd, fmllr: Array | None = None
    ) -> None:
        """Prepare the model's Gaussians for scoring.

        `fmllr` is (model dim, model dim + 1), or wider in a room. As in Kaldi, its determinant is
        left out.
        """
        self._gains = model.gains if isinstance(model, FrameModel) else None
        base = model.base if isinstance(model, FrameModel) else model
        self._rows = likelihood_rows(base.weights, base.means, base.variances)
        self._offsets, self._front_end, self.fmllr = base.pdf_offsets, front_end, fmllr

    def chunks(
        self, utterance: Frames, span: slice = slice(None), pdfs: Indices | None = None
    ) -> Iterator[Array]:
        """Yield the log-likelihoods of `span` of an utterance, in chunks of (frames, pdfs).

        The chunks are consecutive.
        """
        if pdfs is not None and self._gains is None:
            some = PdfLikelihoods(*self._rows_of(pdfs))
            for frames in frame_blocks(span, len(utterance.statics), some.frames_at_once):
                yield some.compute(self._inputs(utterance, frames))
            return
        for frames in frame_blocks(span, len(utterance.statics), self._pdfs.frames_at_once):
            yield self.at(utterance, frames)[:, slice(None) if pdfs is None else pdfs]

    def unscored(
        self, utterance: Frames, span: slice, pdfs: Indices | None = None
    ) -> Iterator[Chunk]:
        """Yield chunks of model input with the Gaussians, for a search that scores on demand.

        A model that changes with every frame cannot be scored so, and yields its `chunks` instead.
        """
        if self._gains is not None:
            yield from self.chunks(utterance, span, pdfs)
            return
        gaussians = self._rows_of(pdfs)
        for frames in frame_blocks(span, len(utterance.statics), _UNSCORED_AT_ONCE):
            yield UnscoredFrames(self._inputs(utterance, frames), *gaussians)

    def at(self, utterance: Frames, frames: Indices) -> Array:
        """Return the log-likelihoods of the given frames of an utterance, (frames, pdfs)."""
        inputs = self._inputs(utterance, frames)
        gains = None if self._gains is None else self._gains(utterance.statics, frames, inputs)
        return self._pdfs.compute(inputs, gains)

    def of_pdfs(
        self, utterance: Frames, frames: Indices, pdfs: Indices | None, is_compiled: bool
    ) -> Array:
        """Return the log-likelihoods of scattered frames, (frames, pdfs), by NumPy or a kernel."""
        if self._gains is not None or (pdfs is None and not is_compiled):
            spans = blocks(len(frames), self._pdfs.frames_at_once)
            scores = np.concatenate([self.at(utterance, frames[span]) for span in spans])
            return scores if pdfs is None else scores[:, pdfs]
        inputs, gaussians = self._inputs(utterance, frames), self._rows_of(pdfs)
        if not is_compiled:
            return PdfLikelihoods(*gaussians).compute(inputs)
        from kaldi_noisecomp.decoding.search.scoring_kernel import scored

        return scored(UnscoredFrames(inputs, *gaussians)).T

    @cached_property
    def _pdfs(self) -> PdfLikelihoods:
        return PdfLikelihoods(self._rows, self._offsets)

    def _rows_of(self, pdfs: Indices | None) -> tuple[Array, Indices]:
        """Return the `likelihood_rows` of some pdfs, or all, and where each pdf's rows start."""
        if pdfs is None:
            return self._rows, self._offsets
        sizes = self._offsets[pdfs + 1] - self._offsets[pdfs]
        offsets = np.concatenate([[0], np.cumsum(sizes)])
        gaussians = np.arange(offsets[-1]) + np.repeat(self._offsets[pdfs] - offsets[:-1], sizes)
        return self._rows[gaussians], offsets

    def _inputs(self, utterance: Frames, frames: Indices) -> Array:
        statics, past = utterance
        inputs = self._front_end.model_input(statics, frames)
        return through_fmllr(inputs, None if past is None else past[frames], self.fmllr)


def frame_blocks(span: slice, length: int, size: int) -> Iterator[Indices]:
    """Yield the frame numbers of `span` in blocks of at most `size`."""
    first, last, _ = span.indices(length)
    return (first + np.arange(block.start, block.stop) for block in blocks(last - first, size))
