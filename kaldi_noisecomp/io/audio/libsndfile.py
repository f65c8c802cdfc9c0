"""This module reads audio through libsndfile, and tells where a file is cut short.

The library calls back into Python for its bytes, so signals are held back during each call.
"""

from __future__ import annotations

import io
import re
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.parallel import uninterrupted

from .decoded import Decoded
from .mp3_frames import starts_as_mpeg
from .wav_header import STREAMED, WithHeader

_BLOCK = 1 << 16
_UNKNOWN_LENGTH = 1 << 62
_OF_INTEGERS = ("PCM", "ULAW", "ALAW")
_SEEKABLE = (*_OF_INTEGERS, "FLOAT", "DOUBLE", "VORBIS", "OPUS")
_SIZES_IN_LOG = re.compile(r"(?:SSND|BODY|Data Size|riff|Riff size) *: (\d+) \(should be (\d+)\)")
_SPHERE_COUNT = re.compile(rb"\nsample_count -i (\d+)")
_PADDING, _LONGEST_OGG_PAGE, _LAST_PAGE_FLAG = 8, 65307, 4


class Reader:
    """A Reader is an open sound file, whose samples have a full scale of 1.

    Raises:
        soundfile.LibsndfileError: If the library cannot open or decode it.
    """

    def __init__(self, stream: IO[bytes] | WithHeader) -> None:
        import soundfile

        with uninterrupted():
            self._file: Any = soundfile.SoundFile(stream)
        file = self._file
        self.rate, self.samples, self.channels = file.samplerate, file.frames, file.channels
        self.kind: str = file.format
        subtype: str = file.subtype
        self.is_float = subtype in ("FLOAT", "DOUBLE")
        self.is_plain = subtype.startswith(_OF_INTEGERS) and self.kind != "FLAC"
        """Whether any bytes are valid samples, so that reading them cannot fail."""
        has_length = 0 < self.samples < _UNKNOWN_LENGTH or self.is_plain
        self.can_seek: bool = file.seekable() and has_length and subtype.startswith(_SEEKABLE)

    def __enter__(self) -> Reader:
        return self

    def __exit__(self, *_: object) -> None:
        with uninterrupted():
            self._file.close()
            del self._file  # now, since its finaliser would swallow a signal too

    def read(self, start: int, count: int) -> Array:
        """Return at most `count` samples from `start` on, (samples, channels), if it `can_seek`."""
        with uninterrupted():
            if self._file.tell() != start:
                self._file.seek(start)
            return np.asarray(self._file.read(count, "float32", always_2d=True))

    def decoded(self) -> Decoded:
        """Read all the samples in turn."""
        # soundfile would seek after each block, which some codecs cannot do, and which in MP3
        # loses the bits that a frame borrows from those before it.
        self._file.seekable = lambda: False
        copy = Decoded(self.rate, self.channels)
        while True:
            with uninterrupted():
                block = self._file.read(_BLOCK, "float32", always_2d=True)
            if not len(block):
                return copy
            copy.append(block)

    def is_cut(self, head: bytes) -> bool:
        """Tell whether a file that starts with `head` claims more samples than it has.

        The library reads what is there, and only mentions the lack in its log.
        """
        if self.kind == "NIST":
            return any(int(count) > self.samples for count in _SPHERE_COUNT.findall(head))
        said = self._file.extra_info
        sizes = ((int(claimed), int(there)) for claimed, there in _SIZES_IN_LOG.findall(said))
        return any(there + _PADDING < claimed < STREAMED for claimed, there in sizes)


def is_known_format(path: Path) -> bool:
    """Tell whether a file has a header that the library knows. MPEG's is too weak a sign."""
    import soundfile

    if path.is_file():
        with suppress(OSError, soundfile.LibsndfileError), open(path, "rb") as stream:
            if not starts_as_mpeg(head := stream.read(22)) and not head.startswith(b"ID3"):
                stream.seek(0)
                with Reader(stream) as reader:
                    return not reader.kind.startswith("MAT")  # which is any matrix of Matlab's
    return False


def lacks_last_page(ogg: IO[bytes]) -> bool:
    """Tell whether an Ogg file ends without a whole page that says that it is the last."""
    ogg.seek(max(0, ogg.seek(0, io.SEEK_END) - _LONGEST_OGG_PAGE))
    tail = ogg.read()
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27 or not page[5] & _LAST_PAGE_FLAG:
        return True
    return len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])
