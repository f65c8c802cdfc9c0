"""This module copies the audio of a pipe or of an archive's entry to a file that can seek."""

from __future__ import annotations

import hashlib
import os
import tempfile
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import IO

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.streams import Source, is_pipe, open_input

_BLOCK = 1 << 20
_KALDIIO_MARK = b"AUDIO"

_checksums: dict[str, str] = {}


@lru_cache(maxsize=1)
def copy_of(name: str) -> IO[bytes]:
    """Return a temporary copy. The last is kept, as consecutive segments mostly share one."""
    copy, total = tempfile.TemporaryFile(), hashlib.sha256()  # noqa: SIM115 - the cache closes it
    with open_input(name) as source:
        whole = iter(partial(source.stream.read, _BLOCK), b"")
        for block in whole if is_pipe(name) else _entry(source, name):
            copy.write(block)
            total.update(block)
    _checksums[name] = total.hexdigest()
    return copy


def checksum_of_copy(name: str) -> str:
    """Return the checksum of what `name` gave when it was last read."""
    if name not in _checksums:
        copy_of(name)
    return _checksums[name]


def forget_copies() -> None:
    """Have every pipe and entry read anew, as what lies behind them may have changed."""
    copy_of.cache_clear()
    _checksums.clear()


def _entry(source: Source, name: str) -> Iterator[bytes]:
    """Yield one recording of an archive: a WAV file, or any file as kaldiio wraps it for ESPnet."""
    head, most = source.stream.read(len(_KALDIIO_MARK) + 1), source.size or 0
    if head[:-1] == _KALDIIO_MARK:
        size = int.from_bytes(source.stream.read(head[-1]), "little")
    elif head.startswith(b"RIFF"):
        yield (head := head + source.stream.read(2))
        size = int.from_bytes(head[4:], "little") or most
    else:
        raise NoiseCompError(
            f"{name} is neither a WAV file nor audio as kaldiio stores it. Make the scp file again."
        )
    yield source.stream.read(min(size, most))


# A forked job would otherwise share the copy's file position.
os.register_at_fork(after_in_child=copy_of.cache_clear)
