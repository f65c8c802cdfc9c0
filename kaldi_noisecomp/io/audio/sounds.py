"""This module opens a recording of any format, and puts its samples on the 16-bit scale."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import IO, NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import audio as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.streams import is_pipe

from .containers import NoDecoderError, decode_container
from .decoded import Decoded, UndecodableError, decoded_once, identity_of
from .libsndfile import Reader, lacks_last_page
from .mp3 import decode_mp3
from .mp3_frames import has_frames_soon, skip_tags, starts_as_mpeg
from .wav_header import WithHeader, wav_sizes

log = logging.getLogger(__name__)

FULL_SCALE = 32768
_BLOCK, _HEADER_BYTES = 1 << 16, 1024
_OPEN_ENDED = "lacks the page that ends an Ogg file, and may be cut"

_full_scales: dict[Hashable, float] = {}
_outlines: dict[Hashable, tuple[int, int, int, list[str]]] = {}
_told: set[tuple[Hashable, str]] = set()


class Sound(NamedTuple):
    """A sound is an open recording. `read(start, count)` gives samples, (samples, channels).

    If it `is_plain`, its header has shown all that could be wrong with it.
    """

    rate: int
    samples: int
    channels: int
    read: Callable[[int, int], Array]
    is_plain: bool = False


@contextmanager
def open_sound(stream: IO[bytes], name: str, rescale: bool = True) -> Iterator[Sound]:
    """Open the recording in the seekable `stream`, whose `name` serves only for messages.

    With `rescale`, floating-point samples that are far beyond 1 are brought back into range.
    """
    import soundfile

    identity = identity_of(stream)
    teller = name if is_pipe(name) else identity  # each run of a pipe gives a new file
    try:
        with _unscaled(stream, name, identity) as (sound, is_float, remarks):
            if not tuned.RATE_LIMITS[0] <= sound.rate <= tuned.RATE_LIMITS[1]:
                raise NoiseCompError(
                    f"{name} claims a sample rate of {sound.rate} Hz, which no recording of "
                    "speech has. Correct its header."
                )
            scale = 1.0
            if rescale and is_float:
                if identity not in _full_scales:
                    _full_scales[identity] = _full_scale(sound)
                scale = _full_scales[identity]
            for remark in [*remarks, *_remarks_on_scale(scale)]:
                if (teller, remark) not in _told:
                    _told.add((teller, remark))
                    log.warning("%s %s", name, remark)

            def read(start: int, count: int) -> Array:
                block = sound.read(start, count)
                if len(block) < min(count, sound.samples - start):
                    raise NoiseCompError(f"{name} ends before its stated length. Copy it again.")
                if not np.isfinite(block).all():
                    raise NoiseCompError(f"{name} holds NaN or infinity. Make it again.")
                return block * (FULL_SCALE / scale)

            yield sound._replace(read=read)
    except NoDecoderError as error:
        raise NoiseCompError(
            f"{name} is not readable audio ({error}). If it is M4A, AAC, WMA or video, "
            "run 'pip install av' or install ffmpeg. Otherwise convert it to WAV."
        ) from error
    except (UndecodableError, soundfile.LibsndfileError) as error:
        cause = getattr(error, "error_string", error)
        raise NoiseCompError(
            f"{name} is not readable audio ({cause}). If it is cut or damaged, copy it again; "
            "otherwise convert it to WAV."
        ) from error


@contextmanager
def _unscaled(
    stream: IO[bytes], name: str, identity: Hashable
) -> Iterator[tuple[Sound, bool, list[str]]]:
    """Yield the sound with a full scale of 1, whether it may exceed that, and remarks on it."""
    reader, remarks = (None, []) if identity in _outlines else _open_directly(stream, name)
    with reader or nullcontext():
        if reader and reader.can_seek:
            sound = Sound(
                reader.rate, reader.samples, reader.channels, reader.read, reader.is_plain
            )
            yield sound, reader.is_float, remarks
            return
    sound, further = _decoded_when_read(stream, name, identity)
    yield sound, True, remarks + further


def _decoded_when_read(stream: IO[bytes], name: str, identity: Hashable) -> tuple[Sound, list[str]]:
    """Return a compressed sound and the remarks on it, decoding only for what is not yet known.

    Several stages ask for every recording's length, and only some decoded copies are kept.
    """
    copy = cache(lambda: decoded_once(identity, lambda: _decode(stream, name)))
    if identity not in _outlines:
        _outlines[identity] = copy().rate, copy().samples, copy().channels, copy().remarks
    rate, samples, channels, remarks = _outlines[identity]
    return Sound(rate, samples, channels, lambda start, count: copy().read(start, count)), remarks


def _open_directly(stream: IO[bytes], name: str) -> tuple[Reader | None, list[str]]:
    """Open `stream` with libsndfile if that can, and refuse it if it is cut. Add any remarks."""
    import soundfile

    if _is_mpeg(stream):
        return None, []
    stream.seek(0)
    head = stream.read(_HEADER_BYTES)
    remarks = [_OPEN_ENDED] if head.startswith(b"OggS") and lacks_last_page(stream) else []
    try:
        reader = Reader(_mended(stream, name))
    except soundfile.LibsndfileError:
        return None, []
    if reader.is_cut(head) and not is_pipe(name):
        with reader:
            raise NoiseCompError(f"{name} is cut: it has less audio than it claims. Copy it again.")
    return reader, remarks


def _is_mpeg(stream: IO[bytes]) -> bool:
    """Say whether `stream` is MPEG audio, bare or in a WAV file, and if so move to its start."""
    skip_tags(stream)
    start, head = stream.tell(), stream.read(22)
    if head[8:16] == b"WAVEfmt " and head[20:] == b"\x55\0" and (sizes := wav_sizes(stream)):
        stream.seek(len(sizes.header))
        return True
    stream.seek(start)
    return starts_as_mpeg(head)


def _decode(stream: IO[bytes], name: str) -> Decoded:
    """Decode a recording that libsndfile cannot read, or not in parts."""
    if _is_mpeg(stream):
        return decode_mp3(stream.read())
    if reader := _open_directly(stream, name)[0]:
        with reader:
            return reader.decoded()
    try:
        return decode_container(stream)
    except UndecodableError:
        skip_tags(stream)
        if not has_frames_soon(head := stream.read(_BLOCK)):
            raise
        return decode_mp3(head + stream.read())


def _mended(stream: IO[bytes], name: str) -> IO[bytes] | WithHeader:
    """Return `stream` with true sizes in its WAV header, and refuse a file that is cut."""
    sizes = wav_sizes(stream)
    if sizes is None:
        stream.seek(0)
        return stream
    if sizes.missing and not is_pipe(name):
        raise NoiseCompError(
            f"{name} is cut: it lacks {sizes.missing} bytes of audio. Copy it again."
        )
    if sizes.missing:  # a converter may only have estimated its length
        log.warning("'%s' gives %d bytes fewer than its header says", name, sizes.missing)
    return WithHeader(stream, sizes.header)


def _full_scale(sound: Sound) -> float:
    """Return the value that stands for full scale in a sound of floats, judged by its peak."""
    blocks = (np.abs(sound.read(start, _BLOCK)) for start in range(0, sound.samples, _BLOCK))
    peak = max((float(b.max(initial=0, where=np.isfinite(b))) for b in blocks), default=0)
    if peak <= tuned.OVERSHOOT:
        return 1
    if tuned.LEAST_16_BIT_PEAK <= peak <= tuned.OVERSHOOT * FULL_SCALE:
        return FULL_SCALE
    return 2.0 ** math.ceil(math.log2(peak))


def _remarks_on_scale(scale: float) -> list[str]:
    if scale == 1:
        return []
    if scale == FULL_SCALE:
        return ["holds floats on the 16-bit scale, and not within ±1; reading them on that scale"]
    return [f"holds floats far beyond the full scale of 1; dividing them by {scale:.0f}"]
