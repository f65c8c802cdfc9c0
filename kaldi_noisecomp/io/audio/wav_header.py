"""This module corrects the sizes in a WAV header, so that a file is read as Kaldi reads it.

libsndfile would take the sizes at their word.
"""

from __future__ import annotations

import io
from typing import IO, Literal, NamedTuple

_LARGEST_SIZE = 0xFFFFFFFF
STREAMED = 0x7FFF0000  # writers that cannot seek back leave a size above this, or 0


class WavSizes(NamedTuple):
    """WavSizes holds a WAV file's corrected header, and says how much of its audio is missing.

    `header` is all that precedes the samples, with the sizes that the file really has.
    """

    header: bytes
    missing: int
    """Bytes of samples that the file claims and lacks."""


def wav_sizes(stream: IO[bytes]) -> WavSizes | None:
    """Compare the sizes in a WAV header with the file's length, and return the corrected header.

    Return None for another format, or for a header that libsndfile will refuse.
    """
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    head = stream.read(12)
    if head[:4] not in (b"RIFF", b"RIFX") or head[8:] != b"WAVE":
        return None
    order: Literal["little", "big"] = "little" if head[:4] == b"RIFF" else "big"
    while len(chunk := stream.read(8)) == 8 and chunk[:4] != b"data":
        length = int.from_bytes(chunk[4:], order)
        stream.seek(length + length % 2, io.SEEK_CUR)
    if len(chunk) < 8:
        return None
    start, claimed = stream.tell(), int.from_bytes(chunk[4:], order)
    present = min(size, _LARGEST_SIZE) - start
    if int.from_bytes(head[4:8], order) in (0, _LARGEST_SIZE) or not 0 < claimed < STREAMED:
        claimed = present
    length = min(claimed, present)
    stream.seek(0)
    header = bytearray(stream.read(start))
    header[4:8], header[-4:] = (n.to_bytes(4, order) for n in (start + length - 8, length))
    return WavSizes(bytes(header), claimed - length)


class WithHeader:
    """WithHeader wraps a stream so that its first bytes read as those of `header`.

    It has only the methods of a file that soundfile calls.
    """

    def __init__(self, stream: IO[bytes], header: bytes) -> None:
        self._stream, self._header = stream, header
        self.seek, self.tell = stream.seek, stream.tell
        stream.seek(0)

    def read(self, size: int) -> bytes:
        start, content = self._stream.tell(), self._stream.read(size)
        replaced = self._header[start : start + len(content)]
        return replaced + content[len(replaced) :]
