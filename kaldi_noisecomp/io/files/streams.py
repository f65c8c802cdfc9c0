"""This module opens Kaldi's rxfilenames: files, `-`, `command |` and `file:offset`."""

from __future__ import annotations

import gzip
import io
import os
import re
import signal
import stat
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, cast

from kaldi_noisecomp.base.errors import NoiseCompError

_OFFSET = re.compile(r"(.+):([0-9]{1,18})", re.DOTALL)
_GZIP_MAGIC = b"\x1f\x8b"
_LFS_MAGIC = b"version https://git-lfs"
_COMMAND_NOT_FOUND = 127


@dataclass
class Source:
    """A Source is an open input. `size` is its length where that is known before reading."""

    name: str
    stream: io.BufferedReader
    size: int | None = None


def is_pipe(name: str) -> bool:
    return name.rstrip().endswith("|")


def split_offset(name: str) -> tuple[str, int | None]:
    """Split `file:offset` into the file and the byte offset, which is None if there is none."""
    match = _OFFSET.fullmatch(name)
    return (match[1], int(match[2])) if match else (name, None)


def refuse_special_file(path: str | os.PathLike[str]) -> None:
    """Raise an error for a named pipe, a socket or a device, whose reading might never end."""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise NoiseCompError(
            f"{path} is a named pipe, a socket or a device. Put a plain file in its place."
        )


@contextmanager
def open_input(name: str | os.PathLike[str]) -> Iterator[Source]:
    """Open an rxfilename. A `Path` is always a plain file. Gzip is undone on the fly."""
    text = os.fspath(name)
    if "\0" in text:
        raise NoiseCompError(f"{text!r} is not a file name: it holds a NUL byte.")
    if not isinstance(name, str):
        opened = _open_file(text, None)
    elif is_pipe(text):
        opened = _open_pipe(text.rstrip()[:-1].strip())
    elif text == "-":
        opened = _open_stdin()
    else:
        opened = _open_file(*split_offset(text))
    with opened as source:
        head = source.stream.peek(len(_LFS_MAGIC))
        if head.startswith(_LFS_MAGIC):
            raise NoiseCompError(
                f"{source.name} is a Git LFS pointer, not the file itself. Run 'git lfs pull'."
            )
        if not head.startswith(_GZIP_MAGIC):
            yield source
            return
        try:
            inflated = gzip.GzipFile(fileobj=source.stream)
            yield Source(source.name, io.BufferedReader(cast(io.RawIOBase, inflated)))
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise NoiseCompError(
                f"{source.name}: the gzip data is cut or corrupt ({error}). Copy it again."
            ) from error


@contextmanager
def _open_stdin() -> Iterator[Source]:
    yield Source("standard input", cast(io.BufferedReader, sys.stdin.buffer))


@contextmanager
def _open_file(path: str, offset: int | None) -> Iterator[Source]:
    try:
        stream = open(path, "rb")  # noqa: SIM115 - only errors from opening are translated
    except OSError as error:
        hint = "Check the path."
        if offset is not None:
            hint = (
                "If the archive has moved, correct the scp file; "
                "relative paths start at the working directory."
            )
        raise NoiseCompError(f"cannot read {path}: {error.strerror}. {hint}") from error
    with stream:
        status = os.fstat(stream.fileno())
        size = status.st_size if stat.S_ISREG(status.st_mode) else None
        if offset is not None:
            if size is None or offset >= size:
                raise NoiseCompError(
                    f"{path} ends before offset {offset}: it is cut, or the scp file is stale. "
                    "Make both again."
                )
            stream.seek(offset)
        yield Source(path, stream, size)


@contextmanager
def _open_pipe(command: str) -> Iterator[Source]:
    """Run a shell command, yield its standard output, and raise an error if the command fails."""
    with tempfile.TemporaryFile() as messages:
        process = subprocess.Popen(command, shell=True, stdout=subprocess.PIPE, stderr=messages)
        stream = cast(io.BufferedReader, process.stdout)
        try:
            yield Source(f"the output of '{command}'", stream)
            while stream.read(1 << 16):  # the exit status counts only after a full read
                pass
        except NoiseCompError:
            # A failed command explains the missing bytes better than the parser can.
            stream.close()
            if process.wait() not in (-signal.SIGPIPE, 128 + signal.SIGPIPE):
                check_command(command, process.returncode, messages, echo=False)
            raise
        except BaseException:
            process.kill()
            raise
        finally:
            stream.close()
            process.wait()
        check_command(command, process.returncode, messages)


def check_command(command: str, status: int, messages: IO[bytes], echo: bool = True) -> None:
    """Pass on a finished command's messages, or fail with the most telling of them."""
    messages.seek(0)
    text = messages.read().decode(errors="replace")
    if status == 0:
        if echo:
            sys.stderr.write(text)
        return
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    telling = [line for line in lines if line.startswith("ERROR")][:1] or lines[-1:]
    said = f": {telling[0]}" if telling else ""
    remedy = "Run it by hand to see why."
    if status == _COMMAND_NOT_FOUND:
        remedy = "The command was not found; source path.sh or correct PATH."
    raise NoiseCompError(f"the pipe '{command}' failed with exit status {status}{said}. {remedy}")
