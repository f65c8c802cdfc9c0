"""Log-likelihoods of every pdf, as `gmm-compute-likes` gives them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, Indices, blocks, single
from ..environment.background import frame_moments, scoring_rows
from ..frontend.front_end import FrontEnd
from ..io.model import AcousticModel
from .method import FrameModel

_SCORES_AT_ONCE = 1 << 19
_NEGLIGIBLE = -40


class Scorer:
    """Gaussians are ordered by their rank within the pdf, and pdfs by falling size. The sum over
    each pdf is then a few additions of long slices, in place of a loop over pdfs.
    """

    def __init__(
        self, model: AcousticModel | FrameModel, front_end: FrontEnd, fmllr: Array | None = None
    ) -> None:
        """`fmllr` is (model dim, model dim + 1). As in Kaldi, its determinant is left out."""
        self._fmllr = fmllr
        self._gains = model.gains if isinstance(model, FrameModel) else None
        base = model.base if isinstance(model, FrameModel) else model
        self._front_end, sizes = front_end, base.pdf_sizes
        by_size = np.argsort(-sizes, kind="stable")
        self._pdf_rows = np.argsort(by_size)
        counts = np.searchsorted(-sizes[by_size], -np.arange(sizes.max()))
        self._ranks = list(zip((np.cumsum(counts) - counts).tolist(), counts.tolist(), strict=True))
        firsts = base.pdf_offsets[by_size]
        self._order = np.concatenate([firsts[:count] + rank for rank, count in enumerate(counts)])
        self._rows = scoring_rows(base.weights, base.means, base.variances)[self._order]
        self._frames_at_once = int(np.clip(_SCORES_AT_ONCE // base.num_gaussians, 48, 256))

    def chunks(self, statics: Array, span: slice = slice(None)) -> Iterator[Array]:
        """Score an utterance's normalised statics, in chunks of (frames, pdfs)."""
        first, last, _ = span.indices(len(statics))
        for block in blocks(last - first, self._frames_at_once):
            yield self.score(statics, first + np.arange(block.start, block.stop))

    def score(self, statics: Array, frames: Indices) -> Array:
        inputs = transformed(self._front_end.model_input(statics, frames), self._fmllr)
        gains = self._gains and self._gains(statics, frames, inputs)[self._order]
        return self.score_inputs(inputs, gains)

    def score_inputs(self, inputs: Array, gains: Array | None = None) -> Array:
        """(frames, model dim) to (frames, pdfs)."""
        scores = self._rows @ frame_moments(inputs).T
        if gains is not None:
            scores += gains
        best = scores[: len(self._pdf_rows)].copy()
        for start, count in self._ranks[1:]:
            np.maximum(best[:count], scores[start : start + count], out=best[:count])
        for start, count in self._ranks:
            scores[start : start + count] -= best[:count]
        np.exp(np.maximum(scores, _NEGLIGIBLE, out=scores), out=scores)
        for start, count in self._ranks[1:]:
            scores[:count] += scores[start : start + count]
        best += np.log(scores[: len(best)])
        return single(best[self._pdf_rows].T)


def transformed(inputs: Array, transform: Array | None) -> Array:
    return inputs if transform is None else single(inputs @ transform[:, :-1].T + transform[:, -1])


def frame_likelihoods(scores: Array, pdf_priors: Array) -> Array:
    """Of each frame under the model taken as one mixture: (frames, pdfs) to (frames,)."""
    best = scores.max(axis=1)
    return single(
        best + np.log(np.exp(np.maximum(scores - best[:, None], _NEGLIGIBLE)) @ pdf_priors)
    )
