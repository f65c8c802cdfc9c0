"""This module finds the frames of an MP3 file, and gives them a true length header.

libsndfile reads only as far as the Xing header says, or without one as far as it guesses from the
first frame's bit rate.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import IO, NamedTuple

from .decoded import UndecodableError

_MPEG1_KBITS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_MPEG2_KBITS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_LONGEST_FRAME, _ID3_HEADER = 1441, 10
_RUN_AFTER_JUNK, _RUN_WITHOUT_SIGNATURE = 3, 20  # frames in a row, which chance does not give


class _Header(NamedTuple):
    """A header gives a layer III frame's length, and the place in it of any Xing header."""

    size: int
    rate: int
    channels: int
    xing: int


class Frames(NamedTuple):
    """Frames holds an MP3 stream with a true length header, and without tags or junk."""

    content: bytes
    missing: int
    """How many frames the file's own header claims and the file lacks."""


def skip_tags(stream: IO[bytes]) -> None:
    """Move to the first byte after the ID3 tags that `stream` starts with, if any."""
    place = stream.seek(0)
    while size := _tag_size(stream.read(_ID3_HEADER)):
        place = stream.seek(place + size)
    stream.seek(place)


def starts_as_mpeg(head: bytes) -> bool:
    """Say whether `head` starts with the signature of MPEG audio, of any layer but not AAC."""
    return len(head) > 1 and head[0] == 0xFF and head[1] >= 0xE0 and head[1] & 6 != 0


def has_frames_soon(head: bytes) -> bool:
    """Say whether `head` is an MP3 stream that starts with zeros or within a frame."""
    head = head.lstrip(b"\0")
    return any(_is_run(head, at, _RUN_WITHOUT_SIGNATURE) for at in range(_LONGEST_FRAME))


def with_true_length(content: bytes) -> Frames:
    """Return the layer III frames of `content` behind a header that counts them all.

    Content of another layer, or of a free bit rate, is returned as it is.
    """
    found = list(_frames(content))
    if not found or (starts_as_mpeg(content) and not _header(content[:4])):
        return Frames(content, 0)
    if len({(header.rate, header.channels) for _, header in found}) > 1:
        raise UndecodableError("it joins MP3 files of different rates or channels")
    frames, place = [content[at : at + header.size] for at, header in found], found[0][1].xing
    first, claimed = bytearray(frames[0]), 0
    is_xing = frames[0][place : place + 4] in (b"Xing", b"Info") and len(first) >= place + 12
    if is_xing or first[36:40] == b"VBRI":
        del frames[0]
    if is_xing and first[place + 7] & 1:  # it is kept, for the encoder's delay that it states
        claimed = int.from_bytes(first[place + 8 : place + 12], "big")
    else:
        head = bytes([0xFF, first[1] | 1, 0x90 | first[2] & 0x0C, first[3]])
        header = _header(head)
        assert header is not None  # only the bit rate and the checksum have changed
        first = bytearray(head.ljust(header.size, b"\0"))
        first[place : place + 8] = b"Xing\0\0\0\1"
    first[place + 8 : place + 12] = len(frames).to_bytes(4, "big")
    # Some encoders count the header's own frame.
    return Frames(b"".join([first, *frames]), max(0, claimed - len(frames) - 1))


def _frames(content: bytes) -> Iterator[tuple[int, _Header]]:
    """Yield the place and header of each whole frame, passing over tags and junk."""
    at, is_in_step = 0, True
    while 0 <= at < len(content):
        header = _header(content[at : at + 4])
        if header and (is_in_step or _is_run(content, at, _RUN_AFTER_JUNK)):
            if at + header.size <= len(content):
                yield at, header
            at, is_in_step = at + header.size, True
        elif size := _tag_size(content[at : at + _ID3_HEADER]):
            at += size
        else:
            at, is_in_step = content.find(b"\xff", at + 1), False


def _is_run(content: bytes, at: int, count: int) -> bool:
    """Say whether `count` frames follow each other from `at` on."""
    for _ in range(count):
        if not (header := _header(content[at : at + 4])):
            return False
        at += header.size
    return True


@lru_cache(maxsize=1024)
def _header(head: bytes) -> _Header | None:
    """Parse the four bytes that start a layer III frame, or return None if they are none."""
    if len(head) < 4 or head[0] != 0xFF or head[1] & 0xE6 != 0xE2:
        return None
    version, rate_index = head[1] >> 3 & 3, head[2] >> 2 & 3
    is_mpeg1, channels = version == 3, 1 if head[3] >> 6 == 3 else 2
    kbits = (_MPEG1_KBITS if is_mpeg1 else _MPEG2_KBITS)[head[2] >> 4]
    if version not in _RATES or rate_index == 3 or not kbits:
        return None
    rate = _RATES[version][rate_index]
    size = (144_000 if is_mpeg1 else 72_000) * kbits // rate + (head[2] >> 1 & 1)
    side_information = ((17, 32) if is_mpeg1 else (9, 17))[channels - 1]
    return _Header(size, rate, channels, 4 + side_information)


def _tag_size(head: bytes) -> int:
    """Return the length of the ID3v2 tag that starts with `head`, or 0 if none does."""
    if len(head) < _ID3_HEADER or head[:3] != b"ID3":
        return 0
    size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(head[6:10])))
    return size + _ID3_HEADER * (2 if head[5] & 0x10 else 1)
