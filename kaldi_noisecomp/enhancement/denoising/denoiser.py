"""This module denoises audio with RNNoise, at any sample rate and with no delay.

See Valin, "A Hybrid DSP/Deep Learning Approach to Real-Time Full-Band Speech Enhancement".
"""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.constants import enhancement as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.samples import resample

_RATE, _FRAME, _DELAY = 48_000, 480, 960


def load_rnnoise() -> Any:
    """Import pyrnnoise's binding of RNNoise, or raise an error that says how to install it."""
    try:
        from pyrnnoise import rnnoise
    except (ImportError, OSError) as error:
        raise NoiseCompError(
            f"denoising needs pyrnnoise ({error}). Run 'pip install pyrnnoise', "
            "or pass --denoise false."
        ) from error
    return rnnoise


def denoise(pieces: Sequence[Array], rate: int, mix_back: float) -> list[Array]:
    """Denoise each of `pieces`, (samples,), and mix in the share `mix_back` of its input.

    The network keeps what it has learnt of the noise from one piece to the next.
    """
    rnnoise, out = load_rnnoise(), []
    state = rnnoise.create()
    try:
        for piece in pieces:
            if not piece.any():
                out.append(piece)
                continue
            gain = tuned.DENOISER_LEVEL / float(np.sqrt(np.square(piece, dtype=np.float64).mean()))
            wide = resample(as_float32(gain * piece), rate, _RATE)
            frames = np.pad(wide, (0, _DELAY + -len(wide) % _FRAME))
            # pyrnnoise's own loop rounds to 16 bits, and wraps around where that overflows.
            for frame in (ctypes.c_float * _FRAME * (len(frames) // _FRAME)).from_buffer(
                frames.data
            ):
                rnnoise.lib.rnnoise_process_frame(state, frame, frame)
            cleaned = resample(frames[_DELAY:], _RATE, rate)[: len(piece)] / gain
            out.append((1 - mix_back) * cleaned + mix_back * piece)
    finally:
        rnnoise.destroy(state)
    return out
