"""This module scores one speaker's frames: under chosen pdfs, and as any sound at all."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.decoding.scoring.decodable import Decodable
from kaldi_noisecomp.decoding.search.scoring_kernel import Mixture, scored


class AnySound(NamedTuple):
    """AnySound has the log-likelihoods of frames as any speech and as the best pause."""

    speech: Array
    pause: Array

    def as_gap(self, level: Array | float, span: slice = slice(None)) -> Array:
        """Return the frames' scores in a gap that lies so far above the mixture of the two.

        Only speech is ever raised, as a gap must not beat a real pause.
        """
        pause = self.pause[span] - tuned.PAUSE_IN_GAP_COST + np.minimum(level, 0, dtype=np.float32)
        return np.asarray(np.logaddexp(self.speech[span] + level, pause))


class Scorer:
    """A scorer scores one speaker in one pass.

    Any speech takes every pdf at every frame, so it is scored by the model's `sketch`.
    """

    def __init__(self, decodable: Decodable, sketch: Decodable, is_rough: bool) -> None:
        """Prepare to score. If it `is_rough`, a few typical pdfs stand for all."""
        self._decodable, self._sketch = decodable, sketch
        self.system, self.lengths = decodable.system, decodable.speaker.lengths
        self._pdfs: Indices | None = None
        shares, is_pause = self.system.pdf_priors.clip(tuned.LEAST_PDF_SHARE), self.system.is_pause
        if is_rough:
            self._pdfs, shares = self.system.typical_pdfs(tuned.FIRST_PASS_PDFS)
            is_pause = is_pause[self._pdfs]
        self._speech = Mixture(as_float32(shares * ~is_pause + 1e-10))

    def of_pdfs(self, key: str, span: slice, pdfs: Indices) -> Array:
        """Return the log-likelihoods of some frames of an utterance, (pdfs, frames)."""
        parts = list(map(scored, self._decodable.unscored(key, span, pdfs)))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def as_any_sound(self, key: str, span: slice, pauses: Array) -> AnySound:
        """Score some frames as any sound, given their scores as `pauses`, (pdfs, frames)."""
        chunks = self._sketch.unscored(key, span, self._pdfs)
        speech = np.concatenate(list(map(self._speech.likelihoods, chunks)))
        return AnySound(speech, pauses.max(axis=0) if len(pauses) else speech)
