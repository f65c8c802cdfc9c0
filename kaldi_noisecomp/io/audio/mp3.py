"""This module decodes MPEG audio with libsndfile, from start to end and without its messages."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from .decoded import Decoded, UndecodableError
from .libsndfile import Reader
from .mp3_frames import with_true_length

_STDERR = 2


def decode_mp3(content: bytes) -> Decoded:
    """Decode all of an MP3 file's `content`."""
    import soundfile

    frames = with_true_length(content)
    try:
        with _muted(), Reader(io.BytesIO(frames.content)) as reader:
            copy = reader.decoded()
    except soundfile.LibsndfileError as error:
        raise UndecodableError("it starts as an MP3 file, but its frames are damaged") from error
    if frames.missing:
        copy.remarks.append(f"lacks {frames.missing} of the frames that it claims, and may be cut")
    return copy


@contextmanager
def _muted() -> Iterator[None]:
    """Discard what libmpg123 writes to standard error, as libsndfile has no switch for it."""
    with ExitStack() as stack:
        with suppress(OSError):  # standard error may be closed
            saved = os.dup(_STDERR)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, _STDERR)
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), _STDERR)
        yield
