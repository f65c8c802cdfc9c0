"""This module reads audio from a pipe as it arrives: a WAV stream, or raw 16-bit samples."""

from __future__ import annotations

import io
import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import soundfile

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError

from .samples import FULL_SCALE
from .wav_header import STREAMED

_ENCODINGS = {
    (1, 8): "PCM_U8", (1, 16): "PCM_16", (1, 24): "PCM_24", (1, 32): "PCM_32",
    (3, 32): "FLOAT", (3, 64): "DOUBLE", (6, 8): "ALAW", (7, 8): "ULAW",
}  # fmt: skip
_OTHER_FORMATS = {
    b"fLaC": "FLAC", b"OggS": "Ogg", b"ID3\3": "MP3", b"ID3\4": "MP3", b"FORM": "AIFF",
    b".snd": "AU", b"NIST": "SPHERE", b"RIFX": "big-endian WAV", b"riff": "W64", b"caff": "CAF",
    b"\x1aE\xdf\xa3": "WebM or Matroska",
}  # fmt: skip
_WAV_MARKS = (b"RIFF", b"RF64")
_TRAILERS = (b"LIST", b"id3 ", b"ID3 ", b"cue ", b"smpl", b"bext", b"iXML", b"JUNK", b"PEAK")
_EXTENSIBLE = 0xFFFE
_LARGEST_CHUNK = 1 << 24


class _Format(NamedTuple):
    rate: int
    channels: int = 1
    encoding: str = "PCM_16"
    frame_bytes: int = 2


class PipedAudio:
    """This class reads a stream's header, and then decodes its samples without waiting for more."""

    def __init__(self, read: Callable[[], bytes], name: str, raw_rate: int) -> None:
        """Read any header. `read` gives the bytes that have arrived, or none at the end."""
        self._read, self._name, self._held = read, name, b""
        self._format, self._left, self._padding = _Format(raw_rate), np.inf, 0
        mark = self._peek(8)
        if kind := _OTHER_FORMATS.get(mark[:4], "MP4" if mark[4:] == b"ftyp" else ""):
            raise NoiseCompError(
                f"{name} holds {kind}, and a stream must be WAV or raw samples. "
                "Pipe it through 'ffmpeg -i - -f wav -', or name the file."
            )
        self.is_wav = mark[:4] in _WAV_MARKS
        if self.is_wav:
            self._format = self._header()
        self.rate, self.channels = self._format.rate, self._format.channels

    def blocks(self) -> Iterator[Array]:
        """Yield the samples on the 16-bit scale, (samples, channels)."""
        rate, channels, encoding, size = self._format
        while len(self._peek(size)) == size:
            if self._left < size:
                self._pass_end_of_samples()
                continue
            count = int(min(len(self._held), self._left)) // size * size
            self._left -= count
            samples, _ = soundfile.read(
                io.BytesIO(self._take(count)), dtype="float32", always_2d=True, format="RAW",
                subtype=encoding, endian="LITTLE", samplerate=rate, channels=channels,
            )  # fmt: skip
            yield samples * np.float32(FULL_SCALE)

    def _header(self) -> _Format:
        """Read up to the samples, and note how many bytes of them the header claims."""
        found = None
        if self._take(12)[8:] != b"WAVE":
            raise NoiseCompError(f"{self._name} starts as a WAV stream does, but is none.")
        while len(head := self._take(8)) == 8:
            length = int.from_bytes(head[4:], "little")
            if head[:4] == b"data" and found:
                self._left = length if 0 < length < STREAMED else np.inf
                self._padding = length % 2
                return found
            if length > _LARGEST_CHUNK:
                break
            content = self._take(length + length % 2)
            if head[:4] == b"fmt " and len(content) >= 16:
                found = self._parsed(content)
        raise NoiseCompError(f"{self._name} has a WAV header that is cut or damaged.")

    def _parsed(self, chunk: bytes) -> _Format:
        tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
        if tag == _EXTENSIBLE:
            tag = int.from_bytes(chunk[24:26], "little")
        if (tag, bits) not in _ENCODINGS or not 0 < channels <= 1024:
            raise NoiseCompError(
                f"{self._name} has {channels} channels of {bits} bits in WAV encoding {tag}, "
                "which cannot be read as a stream. Record it as 16-bit PCM."
            )
        return _Format(rate, channels, _ENCODINGS[tag, bits], channels * bits // 8)

    def _pass_end_of_samples(self) -> None:
        """Skip tags and the header of a further WAV file. Anything else is still sound."""
        extra = int(self._left) + self._padding
        mark = self._peek(extra + 8)[extra:]
        self._left = self._padding = 0
        if mark[:4] in _WAV_MARKS:
            self._take(extra)
            if self._header() != self._format:
                raise NoiseCompError(f"{self._name} changes its rate or format midway.")
        elif mark[:4] in _TRAILERS:
            length = min(int.from_bytes(mark[4:], "little"), _LARGEST_CHUNK)
            self._take(extra + 8 + length + length % 2)
        elif mark:
            self._left = np.inf
        else:
            self._take(extra)

    def _peek(self, count: int) -> bytes:
        while len(self._held) < count and (more := self._read()):
            self._held += more
        return self._held[:count]

    def _take(self, count: int) -> bytes:
        taken = self._peek(count)
        self._held = self._held[count:]
        return taken
