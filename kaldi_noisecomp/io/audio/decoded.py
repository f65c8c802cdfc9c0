"""This module keeps decoded copies of compressed recordings, so that each is decoded once.

The copies are temporary files without a name, so that no end of the process leaves them behind.
"""

from __future__ import annotations

import hashlib
import io
import os
import tempfile
import weakref
from collections.abc import Callable, Hashable
from typing import IO

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import audio as tuned
from kaldi_noisecomp.base.errors import NoiseCompError

_SAMPLE_BYTES = 4


class UndecodableError(NoiseCompError):
    """This error says in a few words, without the file's name, why a decoder gave up."""


class Decoded:
    """A Decoded holds a whole recording's samples on disk, with a full scale of 1.

    Attributes:
        remarks: What the user should know of the recording, each to follow its name.
    """

    def __init__(self, rate: int, channels: int) -> None:
        self.rate, self.channels, self.samples = rate, channels, 0
        self.remarks: list[str] = []
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with this object
        weakref.finalize(self, self._file.close)

    @property
    def size(self) -> int:
        return self.samples * self.channels * _SAMPLE_BYTES

    def append(self, block: Array) -> None:
        """Add `block`, (samples, channels), at the end."""
        try:
            self._file.write(np.asarray(block, np.float32).tobytes())
            self._file.flush()
        except OSError as error:
            raise NoiseCompError(
                f"cannot keep decoded audio in {tempfile.gettempdir()}: {error.strerror}. "
                "Set TMPDIR to a directory with more room."
            ) from error
        self.samples += len(block)

    def read(self, start: int, count: int) -> Array:
        """Return at most `count` samples from `start` on, (samples, channels)."""
        width = self.channels * _SAMPLE_BYTES
        # Forked jobs share the file's position, so it is not used.
        parts, place, end = [], start * width, min((start + count) * width, self.size)
        while place < end and (part := os.pread(self._file.fileno(), end - place, place)):
            parts.append(part)
            place += len(part)
        return np.frombuffer(b"".join(parts), np.float32).reshape(-1, self.channels)


_kept: dict[Hashable, Decoded] = {}


def identity_of(stream: IO[bytes]) -> Hashable:
    """Return a key for the content of `stream`, which changes when the file is written again."""
    if isinstance(stream, io.BytesIO):
        return hashlib.sha256(stream.getvalue()).digest()
    stream.flush()
    status = os.fstat(stream.fileno())
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def decoded_once(identity: Hashable, decode: Callable[[], Decoded]) -> Decoded:
    """Return the kept copy of a recording, or make one and drop those used longest ago."""
    _kept[identity] = copy = _kept.pop(identity, None) or decode()
    while len(_kept) > 1 and (
        len(_kept) > tuned.KEPT_COPIES or sum(one.size for one in _kept.values()) > tuned.KEPT_BYTES
    ):
        del _kept[next(iter(_kept))]
    return copy
