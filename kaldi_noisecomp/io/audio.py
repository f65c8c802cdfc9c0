"""Audio behind `wav.scp` and `segments`, on Kaldi's scale of 16-bit integers."""

from __future__ import annotations

import io
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, Any

import numpy as np

from ..arrays import Array
from ..errors import NoiseCompError
from .streams import is_pipe, open_input, split_offset

FULL_SCALE = 32768
_MAX_OVERSHOOT_SECONDS = 0.5  # as in extract-segments
_BLOCK = 1 << 16


@dataclass(frozen=True)
class AudioSpan:
    """A recording, or a segment of it. `end` is -1 for the end of the recording."""

    name: str
    place: str = ""
    start: float = 0
    end: float = -1
    channel: int = 0

    @contextmanager
    def open(self) -> Iterator[tuple[int, Iterator[Array]]]:
        """The sample rate, and the samples in blocks."""
        import soundfile

        prefix = f"{self.place}: " if self.place else ""
        try:
            with self._seekable() as stream, soundfile.SoundFile(stream) as sound:
                yield sound.samplerate, self._blocks(sound)
        except soundfile.LibsndfileError as error:
            raise NoiseCompError(
                f"{prefix}{self.name} is not readable audio ({error.error_string}). "
                "Convert it to WAV."
            ) from error
        except NoiseCompError as error:
            raise NoiseCompError(f"{prefix}{error}") from error

    def read(self) -> tuple[int, Array]:
        with self.open() as (rate, blocks):
            return rate, np.concatenate([np.zeros(0, np.float32), *blocks])

    @contextmanager
    def _seekable(self) -> Iterator[IO[bytes]]:
        if is_pipe(self.name) or split_offset(self.name)[1] is not None:
            stream = _spooled(self.name)
            stream.seek(0)
            yield stream
        else:
            with open_input(self.name) as source:
                _check_whole(self.name, source.stream.peek(4096), source.size)
                yield source.stream

    def _blocks(self, sound: Any) -> Iterator[Array]:
        duration = sound.frames / sound.samplerate
        if self.start > duration or self.end > duration + _MAX_OVERSHOOT_SECONDS:
            raise NoiseCompError(
                f"the segment {self.start:g} to {self.end:g} s is outside {self.name}, "
                f"which lasts {duration:.2f} s. Correct the segments file."
            )
        if self.channel >= sound.channels:
            raise NoiseCompError(f"{self.name} has no channel {self.channel}; they count from 0.")
        first = int(self.start * sound.samplerate + 0.5)
        last = sound.frames if self.end < 0 else int(self.end * sound.samplerate + 0.5)
        sound.seek(first)
        for start in range(first, min(last, sound.frames), _BLOCK):
            block = sound.read(min(_BLOCK, last - start), "float32", always_2d=True)
            if not np.isfinite(block).all():
                raise NoiseCompError(f"{self.name} holds NaN or infinity. Make it again.")
            yield block[:, self.channel] * FULL_SCALE


def _check_whole(name: str, head: bytes, size: int | None) -> None:
    """libsndfile reads a cut WAV file without a word."""
    if size is None or not head.startswith(b"RIFF"):
        return
    claimed = int.from_bytes(head[4:8], "little")
    streamed = claimed >= 0x7FFF0000  # what writers that cannot seek back put in the header
    if not streamed and claimed > size:
        raise NoiseCompError(f"{name} is cut: it has {size} of {claimed + 8} bytes. Copy it again.")


@lru_cache(maxsize=1)
def _spooled(name: str) -> IO[bytes]:
    """A seekable copy, kept because consecutive segments mostly share a recording."""
    copy = tempfile.TemporaryFile()  # noqa: SIM115 - closed when the cache lets go of it
    with open_input(name) as source:
        if is_pipe(name):
            shutil.copyfileobj(source.stream, copy)
        else:  # one WAV file inside an archive
            head = source.stream.read(8)
            size = min(int.from_bytes(head[4:], "little"), source.size or 0)
            copy.write(head + source.stream.read(size))
    return copy


def forget_spooled_audio() -> None:
    """Call in a forked process, which would otherwise share the copy's file position."""
    _spooled.cache_clear()


def resample(samples: Array, rate: int, wanted: int) -> Array:
    if rate == wanted:
        return samples
    from scipy.signal import resample_poly

    return np.asarray(resample_poly(samples, wanted, rate), np.float32)


def encode_wav(samples: Array, rate: int) -> bytes:
    """16-bit mono WAV, the only kind that Kaldi reads."""
    import soundfile

    stream = io.BytesIO()
    whole = np.clip(np.rint(samples), -FULL_SCALE, FULL_SCALE - 1).astype(np.int16)
    soundfile.write(stream, whole, rate, "PCM_16", format="WAV")
    return stream.getvalue()
