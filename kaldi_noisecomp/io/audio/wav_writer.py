"""This module writes 16-bit mono WAV files piece by piece, in any order."""

from __future__ import annotations

import struct
from typing import IO

import numpy as np

from kaldi_noisecomp.base.arrays import Array

_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")
MAX_SAMPLES = (0x7FFF0000 - _HEADER.size) // 2
"""The most samples a file may have: readers take a larger size in the header as unknown."""


def wav_header(rate: int, samples: int) -> bytes:
    size, pcm = 2 * samples, (16, 1, 1, rate, 2 * rate, 2, 16)
    return _HEADER.pack(b"RIFF", _HEADER.size - 8 + size, b"WAVEfmt ", *pcm, b"data", size)


def start_wav(stream: IO[bytes], rate: int, samples: int) -> None:
    """Write a WAV file of `samples` zeros, for `add_to_wav` to fill in."""
    stream.write(wav_header(rate, samples))
    stream.truncate(_HEADER.size + 2 * samples)


def add_to_wav(stream: IO[bytes], start: int, samples: Array) -> None:
    """Add `samples` to those that the file holds from sample `start` on, clipping to 16 bits."""
    stream.seek(_HEADER.size + 2 * start)
    total = np.frombuffer(stream.read(2 * len(samples)), "<i2").astype(np.int32) + samples
    stream.seek(_HEADER.size + 2 * start)
    stream.write(total.clip(-32768, 32767).astype("<i2").tobytes())
