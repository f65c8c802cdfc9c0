"""From static features to log-likelihoods under one model."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, Indices, blocks
from ..frontend.front_end import FrontEnd
from ..gmm.likelihoods import PdfLikelihoods, transformed
from ..io.model import AcousticModel
from ..methods.method import FrameModel


class FeatureLikelihoods:
    def __init__(
        self, model: AcousticModel | FrameModel, front_end: FrontEnd, fmllr: Array | None = None
    ) -> None:
        """`fmllr` is (model dim, model dim + 1). As in Kaldi, its determinant is left out."""
        self._gains = model.gains if isinstance(model, FrameModel) else None
        self._pdfs = PdfLikelihoods(model.base if isinstance(model, FrameModel) else model)
        self._front_end, self._fmllr = front_end, fmllr

    def chunks(self, statics: Array, span: slice = slice(None)) -> Iterator[Array]:
        """Of an utterance's normalised statics, in consecutive chunks of (frames, pdfs)."""
        first, last, _ = span.indices(len(statics))
        for block in blocks(last - first, self._pdfs.frames_at_once):
            yield self.at(statics, first + np.arange(block.start, block.stop))

    def at(self, statics: Array, frames: Indices) -> Array:
        inputs = transformed(self._front_end.model_input(statics, frames), self._fmllr)
        gains = None if self._gains is None else self._gains(statics, frames, inputs)
        return self._pdfs.compute(inputs, gains)
