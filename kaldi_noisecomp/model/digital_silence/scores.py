"""This module gives frames of digital silence their log-likelihoods, in place of the model's."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32, blocks
from kaldi_noisecomp.base.constants import digital_silence as tuned

_FRAMES_AT_ONCE = 256


def pause_scores(is_pause: Array, frames: int) -> Iterator[Array]:
    """Yield chunks of (frames, pdfs) in which pauses cost nothing, and speech a little."""
    row = as_float32(-tuned.SPEECH_COST * ~is_pause)
    for block in blocks(frames, _FRAMES_AT_ONCE):
        yield np.tile(row, (block.stop - block.start, 1))
