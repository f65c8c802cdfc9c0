"""This module writes outputs so that they appear whole or not at all, and never replace inputs."""

from __future__ import annotations

import os
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO
from urllib.parse import quote

from ...errors import NoiseCompError
from .streams import check_command
from .text import encode


def file_name_for(key: str) -> str:
    """Turn `key` into one harmless path component, escaping only `/`, `%`, `\\` and NUL."""
    return "".join(quote(letter, safe="") if letter in "/%\\\0" else letter for letter in key)


class Outputs:
    """Outputs stages a set of files, and moves them into place if its `with` block succeeds.

    A new directory appears in one rename. In a directory that exists, each file appears in one
    rename. The files named as `inputs` are never overwritten.
    """

    def __init__(self, inputs: Iterable[str | os.PathLike[str]] = ()) -> None:
        self._inputs = {_identity(path): path for path in inputs}
        self._inputs.pop(None, None)
        self._stages: dict[Path, Path] = {}
        self._pending: dict[Path, tuple[Path, Path]] = {}
        self._outdated: list[Path] = []
        self._outdated_directories: list[Path] = []

    def __enter__(self) -> Outputs:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with _uninterrupted():
            try:
                if error_type is None:
                    self._commit()
            finally:
                for stage in self._stages.values():
                    shutil.rmtree(stage, ignore_errors=True)

    def check(self, path: Path) -> None:
        """Refuse `path` now, before the work, if it could not be written later."""
        source = self._inputs.get(_identity(path))
        if source is not None:
            raise NoiseCompError(
                f"writing {path} would overwrite the input {source}. Choose another output."
            )
        if os.path.isdir(path):
            raise NoiseCompError(f"cannot write {path}: it is a directory. Name a file.")
        parent = _existing_parent(Path(os.path.abspath(path)))
        if not parent.is_dir():
            raise NoiseCompError(f"cannot write {path}: {parent} is not a directory.")

    @contextmanager
    def file(self, path: Path) -> Iterator[IO[bytes]]:
        """Open a staged file that will become `path`. A link there is replaced, not followed."""
        self.check(path)
        target = Path(os.path.abspath(path))
        if target in self._pending:
            raise NoiseCompError(f"{path} is named for two outputs. Give each its own name.")
        with _write_errors(path):
            parent = _existing_parent(target)
            if len(os.fsencode(target.name)) > os.pathconf(parent, "PC_NAME_MAX"):
                raise NoiseCompError(f"cannot write {path}: the name is too long for a file.")
            if parent not in self._stages:
                self._stages[parent] = Path(tempfile.mkdtemp(prefix=".partial-", dir=parent))
            staged = self._stages[parent] / f"{len(self._pending)}.partial"
            self._pending[target] = (parent, staged)
            with open(staged, "wb") as stream:
                yield stream

    @contextmanager
    def reopened(self, path: Path) -> Iterator[IO[bytes]]:
        """Open the file that `file` has staged for `path` again, to read and change it."""
        staged = self._pending[Path(os.path.abspath(path))][1]
        with _write_errors(path), open(staged, "r+b") as stream:
            yield stream

    def adopt(self, path: Path, finished: Path) -> None:
        """Move a `finished` file to `path`."""
        with self.file(path) as stream:
            shutil.move(finished, stream.name)

    def write(self, path: Path, content: bytes | str) -> None:
        with self.file(path) as stream:
            stream.write(encode(content) if isinstance(content, str) else content)

    def remove(self, path: Path) -> None:
        """Mark an earlier run's file for deletion, as it would contradict the new files."""
        if os.path.lexists(path) and _identity(path) not in self._inputs:
            self._outdated.append(path)

    def remove_if_empty(self, directory: Path) -> None:
        """Mark a directory for deletion, if it is empty once all the files are in place."""
        self._outdated_directories.append(directory)

    @contextmanager
    def stream(self, name: str) -> Iterator[IO[bytes]]:
        """Open a wxfilename for writing: a file, a device, `-` or `| command`."""
        if name == "-":
            with _write_errors("standard output"):
                yield sys.stdout.buffer
                sys.stdout.buffer.flush()
        elif name.lstrip().startswith("|"):
            with _pipe_to(name.lstrip()[1:].strip()) as stream:
                yield stream
        elif name == "/dev/stdout" or _is_device(name):
            with _write_errors(name), open(name, "wb") as stream:
                yield stream
        else:
            # Kaldi's recipes spread archives over disks with links, so these are followed.
            path = Path(os.path.realpath(name) if os.path.islink(name) else name)
            with self.file(path) as stream:
                yield stream

    def _commit(self) -> None:
        """Flush the staged files, delete the outdated ones, and move the new ones into place."""
        tops: dict[Path, Path] = {}
        for target, (_, staged) in self._pending.items():
            with _write_errors(target):
                _flush_to_disk(staged)
        for target, (parent, staged) in self._pending.items():
            relative = target.relative_to(parent)
            tree = self._stages[parent] / "tree"
            with _write_errors(target):
                (tree / relative).parent.mkdir(parents=True, exist_ok=True)
                staged.rename(tree / relative)
            tops[parent / relative.parts[0]] = tree / relative.parts[0]
        for path in self._outdated:
            path.unlink(missing_ok=True)
        for target, ready in tops.items():
            with _write_errors(target):
                _move(ready, target)
        for directory in sorted(self._outdated_directories, reverse=True):  # the inner ones first
            with suppress(OSError):
                directory.rmdir()


def _move(ready: Path, target: Path) -> None:
    """Rename `ready` to `target`, merging the two if both are directories."""
    try:
        os.replace(ready, target)
    except OSError:
        if not (ready.is_dir() and target.is_dir()):
            raise
        for child in ready.iterdir():  # a parallel job made the directory first
            _move(child, target / child.name)


def _flush_to_disk(path: Path) -> None:
    """Flush a file to the disk, since some file systems report a full disk only then."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _identity(path: str | os.PathLike[str]) -> tuple[int, int] | None:
    """Return a file's device and inode, which all its names share, or None if it is absent."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _existing_parent(path: Path) -> Path:
    return next((parent for parent in path.parents if os.path.exists(parent)), path)


def _is_device(name: str) -> bool:
    try:
        mode = os.stat(name).st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


@contextmanager
def _write_errors(name: object) -> Iterator[None]:
    """Turn an OSError, other than a broken pipe, into an error that says `name` was not written."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise NoiseCompError(
            f"cannot write {name}: {error.strerror or error}. Check its space and permissions."
        ) from error


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back SIGINT, SIGTERM and SIGHUP until the block ends."""
    stops = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
    before = signal.pthread_sigmask(signal.SIG_BLOCK, stops)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _pipe_to(command: str) -> Iterator[IO[bytes]]:
    """Run a shell command, yield its standard input, and raise an error if the command fails."""
    with tempfile.TemporaryFile() as messages:
        process = subprocess.Popen(command, shell=True, stdin=subprocess.PIPE, stderr=messages)
        assert process.stdin is not None
        try:
            yield process.stdin
            process.stdin.flush()
        except BrokenPipeError:
            check_command(command, process.wait(), messages)
            raise
        finally:
            with suppress(BrokenPipeError):
                process.stdin.close()
            process.wait()
        check_command(command, process.returncode, messages)
