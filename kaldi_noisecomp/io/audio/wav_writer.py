"""16-bit mono WAV files that are filled in piece by piece, in any order."""

from __future__ import annotations

import struct
from typing import IO

import numpy as np

from ...arrays import Array

_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")
MAX_SAMPLES = (0x7FFF0000 - _HEADER.size) // 2
"""A larger size would be read as unknown."""


def start_wav(stream: IO[bytes], rate: int, samples: int) -> None:
    """A file of zeros."""
    size, pcm = 2 * samples, (16, 1, 1, rate, 2 * rate, 2, 16)
    stream.write(_HEADER.pack(b"RIFF", _HEADER.size - 8 + size, b"WAVEfmt ", *pcm, b"data", size))
    stream.truncate(_HEADER.size + size)


def add_to_wav(stream: IO[bytes], start: int, samples: Array) -> None:
    stream.seek(_HEADER.size + 2 * start)
    total = np.frombuffer(stream.read(2 * len(samples)), "<i2") + samples
    stream.seek(_HEADER.size + 2 * start)
    stream.write(total.clip(-32768, 32767).astype("<i2").tobytes())
