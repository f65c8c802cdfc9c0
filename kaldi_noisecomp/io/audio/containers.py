"""This module decodes M4A, AAC, WMA and the sound of video files, with PyAV or else ffmpeg.

The decoder gets an open file and never its name, and may take it only for a format that holds its
own sound. So neither a name nor a playlist can make it open anything else.
"""

from __future__ import annotations

import importlib
import io
import os
import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from types import SimpleNamespace
from typing import IO, Any

import numpy as np

from kaldi_noisecomp.base.constants import audio as tuned
from kaldi_noisecomp.base.parallel import uninterrupted

from .decoded import Decoded, UndecodableError

_FORMATS = (
    "mov,matroska,avi,asf,aac,loas,mpeg,mpegts,flv,ogg,wav,w64,aiff,caf,flac,amr,ac3,eac3,dts,wv,"
    "ape,rm,mxf,dv,dss,nistsphere"
)
_NO_SOUND, _UNKNOWN = "it has no sound track", "its format is unknown, or it is cut or damaged"
_DAMAGED = "is cut or damaged; what can be decoded of it is used"
_AU_HEADER = struct.Struct(">4s5I")
_BLOCK = 1 << 16


class NoDecoderError(UndecodableError):
    """This error says that neither PyAV nor ffmpeg is installed."""


def decode_container(stream: IO[bytes]) -> Decoded:
    """Decode the first sound track of `stream`, with silence where the track has gaps."""
    stream.seek(0)
    try:
        av = importlib.import_module("av")
    except (ImportError, OSError):
        if program := shutil.which("ffmpeg"):
            return _with_ffmpeg(program, stream)
        raise NoDecoderError("neither PyAV nor ffmpeg is installed") from None
    try:
        return _with_pyav(av, stream)
    except (av.FFmpegError, OSError, ValueError) as error:
        raise UndecodableError(_UNKNOWN) from error


def _with_pyav(av: Any, stream: IO[bytes]) -> Decoded:
    def seek(offset: int, whence: int) -> int:
        try:
            return stream.seek(offset, whence)
        except (OSError, ValueError):  # a probe may seek before the start
            return -1

    nameless = SimpleNamespace(read=stream.read, seek=seek, tell=stream.tell)
    limits = {"format_whitelist": _FORMATS, "protocol_whitelist": "none"}
    with uninterrupted():
        opened = av.open(nameless, "r", container_options=limits, metadata_errors="replace")
    with opened as container:
        if not (tracks := container.streams.audio):
            raise UndecodableError(_NO_SOUND)
        faults: list[Exception] = []
        origin = (container.start_time or 0) / av.time_base
        copy = _joined(av, _frames(av, container, faults), origin)
        stated = float((tracks[0].duration or 0) * tracks[0].time_base)
        if not stated and len(container.streams) == 1:
            stated = (container.duration or 0) / av.time_base
        is_exact = container.format.name.startswith(("mov", "matroska"))  # others may be guesses
        if faults or (is_exact and stated > copy.samples / copy.rate + tuned.MISSING_SECONDS):
            copy.remarks.append(_DAMAGED)
        return _noting_tracks(copy, len(tracks))


def _frames(av: Any, container: Any, faults: list[Exception]) -> Iterator[Any]:
    """Yield the frames of the first sound track, and add to `faults` those of damaged packets."""
    packets = container.demux(container.streams.audio[0])
    while True:
        with uninterrupted():  # PyAV calls back into Python for its bytes
            if (packet := next(packets, None)) is None:
                return
        try:
            yield from packet.decode()
        except av.FFmpegError as error:
            faults.append(error)


def _joined(av: Any, frames: Iterator[Any], origin: float) -> Decoded:
    """Join PyAV's `frames` at the first one's rate and channels. The file starts at `origin` s."""
    if (first := next(frames, None)) is None:
        raise UndecodableError("its sound track is empty, protected or in an unknown codec")
    copy, kind = Decoded(first.sample_rate, len(first.layout.channels)), None
    converter: Any = None

    def convert(frame: Any) -> None:
        for part in converter.resample(frame) if converter else ():
            copy.append(part.to_ndarray().reshape(-1, copy.channels))

    frame = first
    while frame is not None:
        if kind != (kind := (frame.format.name, frame.layout.name, frame.sample_rate)):
            convert(None)
            converter = av.AudioResampler("flt", first.layout, copy.rate)
        gap = 0 if frame.time is None else frame.time - origin - copy.samples / copy.rate
        if gap > tuned.LONGEST_GAP_SECONDS:
            origin += gap
        elif gap > tuned.GAP_SECONDS:
            copy.append(np.zeros((round(gap * copy.rate), copy.channels), np.float32))
        convert(frame)
        frame = next(frames, None)
    convert(None)
    return copy


def _with_ffmpeg(program: str, stream: IO[bytes]) -> Decoded:
    gaps = f"aresample=min_comp={tuned.GAP_SECONDS}:min_hard_comp={tuned.GAP_SECONDS}:first_pts=0"
    command = [
        program, "-nostdin", "-hide_banner", "-nostats", "-loglevel", "level+info",
        "-protocol_whitelist", "file", "-format_whitelist", _FORMATS, "-i", "file:/dev/fd/0",
        "-map", "0:a:0", "-map_metadata", "-1", "-af", gaps, "-c:a", "pcm_f32be", "-f", "au", "-",
    ]  # fmt: skip
    with ExitStack() as stack:
        if isinstance(stream, io.BytesIO):  # MP4 needs a file that can seek
            content, stream = stream.getvalue(), stack.enter_context(tempfile.TemporaryFile())
            stream.write(content)
            stream.flush()
        # Where /dev/fd shares the position, ffmpeg must start at 0 and our buffer stay true.
        place = os.lseek(stream.fileno(), 0, os.SEEK_CUR)
        stack.callback(os.lseek, stream.fileno(), place, os.SEEK_SET)
        os.lseek(stream.fileno(), 0, os.SEEK_SET)
        messages = stack.enter_context(tempfile.TemporaryFile())
        try:
            process = subprocess.Popen(
                command, stdin=stream, stdout=subprocess.PIPE, stderr=messages
            )
        except OSError as error:
            raise NoDecoderError(f"{program} does not run: {error.strerror}") from error
        with process:
            assert process.stdout is not None
            copy = _read_au(process.stdout)
        messages.seek(0)
        said = messages.read().decode(errors="replace")
    tracks = len(re.findall(r"Stream #0:.*: Audio:", said.partition("Stream mapping:")[0]))
    if process.returncode or copy is None or not copy.samples:
        raise UndecodableError(_NO_SOUND if "Input #0" in said and not tracks else _UNKNOWN)
    if "[error]" in said:
        copy.remarks.append(_DAMAGED)
    return _noting_tracks(copy, tracks)


def _read_au(stream: IO[bytes]) -> Decoded | None:
    """Read a stream of floats in Sun's AU format, or return None if it has no header."""
    if len(head := stream.read(_AU_HEADER.size)) < _AU_HEADER.size:
        return None
    _, start, _, _, rate, channels = _AU_HEADER.unpack(head)
    stream.read(start - len(head))
    copy, width = Decoded(rate, channels), 4 * channels
    while block := stream.read(width * _BLOCK):
        samples = np.frombuffer(block, ">f4", len(block) // width * channels)
        copy.append(samples.reshape(-1, channels))
    return copy


def _noting_tracks(copy: Decoded, tracks: int) -> Decoded:
    if tracks > 1:
        copy.remarks.append(f"has {tracks} sound tracks, of which only the first is read")
    return copy
