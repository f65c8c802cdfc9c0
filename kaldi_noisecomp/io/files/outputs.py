"""This module writes outputs so that they appear whole or not at all, and never replace inputs."""

from __future__ import annotations

import os
import shutil
import stat
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO
from urllib.parse import quote

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.parallel import uninterrupted

from .delivery import Delivery, write_errors
from .record import RECORD, read_record
from .scratch import Scratch
from .streams import check_command
from .text import encode

_Name = str | os.PathLike[str]


def file_name_for(key: str) -> str:
    """Turn `key` into one harmless path component, escaping only `/`, `%`, `\\` and NUL."""
    return "".join(quote(letter, safe="") if letter in "/%\\\0" else letter for letter in key)


class Outputs:
    """Outputs stages a set of files, and delivers them if its `with` block succeeds.

    A file is recorded in the claimed folder that it lies under, or else in its own folder.
    """

    def __init__(self, inputs: Iterable[_Name] = (), is_recorded: bool = True) -> None:
        """Prepare to write. Unless it `is_recorded`, a file replaces whatever has its name."""
        self._is_recorded, self._stages = is_recorded, ExitStack()
        self._inputs: dict[tuple[int, int] | None, _Name] = {}
        self._deliveries: dict[Path, Delivery] = {}
        self._claimed: list[Path] = []
        self._checked: list[Path] = []
        self._outdated_directories: list[Path] = []
        self.protect(inputs)

    def __enter__(self) -> Outputs:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        with uninterrupted(), self._stages:
            if error_type is None:
                self._deliver()

    def protect(self, inputs: Iterable[_Name]) -> None:
        """Refuse to replace these files, and to claim these folders or put claimed files there."""
        self._inputs |= {identity: path for path in inputs if (identity := _identity(path))}
        for path in self._checked:
            self._refuse_input(path)

    def claim(self, folder: Path, is_shared: bool = False) -> None:
        """Take `folder` as an output directory, or refuse it now, before the work.

        Unless it `is_shared` by parallel jobs, a warning tells of other runs' files in it.
        """
        self._claimed.append(Path(os.path.abspath(folder)))
        self.check(folder / RECORD)
        if not is_shared:
            self._place(folder / RECORD)[0].record_at_start = read_record(folder)

    def check(self, path: Path) -> None:
        """Refuse `path` now, before the work, if it could not be written later."""
        self._checked.append(path)
        self._refuse_input(path)
        if os.path.isdir(path):
            raise NoiseCompError(f"cannot write {path}: it is a directory. Name a file.")
        shown, target = path.parent if path.name == RECORD else path, Path(os.path.abspath(path))
        parent = _existing_parent(target)
        if not os.path.isdir(parent):
            raise NoiseCompError(f"cannot write {shown}: {parent} is not a directory.")
        if not os.access(parent, os.W_OK | os.X_OK):
            raise NoiseCompError(f"cannot write {shown}: {parent} is read-only. Choose another.")
        with write_errors(shown):
            longest = max(len(os.fsencode(part)) for part in target.parts[len(parent.parts) :])
            if longest > os.pathconf(parent, "PC_NAME_MAX"):
                raise NoiseCompError(f"cannot write {shown}: the name is too long for a file.")
            self._place(path)

    def check_stream(self, name: str) -> None:
        """Do as `check` for a wxfilename."""
        if path := _file_behind(name):
            self.check(path)

    @contextmanager
    def file(self, path: Path) -> Iterator[IO[bytes]]:
        """Open a staged file that will become `path`. A link there is not followed."""
        self.check(path)
        delivery, name = self._place(path)
        if name in delivery.staged:
            raise NoiseCompError(f"{path} is named for two outputs. Give each its own name.")
        delivery.staged[name] = delivery.stage / f"{len(delivery.staged)}.partial"
        with write_errors(path), open(delivery.staged[name], "wb") as stream:
            yield stream

    @contextmanager
    def reopened(self, path: Path) -> Iterator[IO[bytes]]:
        """Open the file that `file` has staged for `path` again, to read and change it."""
        delivery, name = self._place(path)
        with write_errors(path), open(delivery.staged[name], "r+b") as stream:
            yield stream

    def adopt(self, path: Path, finished: Path) -> None:
        """Move a `finished` file to `path`."""
        with self.file(path) as stream:
            shutil.move(finished, stream.name)

    def write(self, path: Path, content: bytes | str) -> None:
        with self.file(path) as stream:
            stream.write(encode(content) if isinstance(content, str) else content)

    def remove(self, *paths: Path) -> None:
        """Mark files to be taken out of the way, as they would contradict the new ones."""
        for path in paths:
            if os.path.lexists(path) and not os.path.isdir(path):
                delivery, name = self._place(path)
                delivery.outdated.add(name)

    def remove_if_empty(self, directory: Path) -> None:
        """Mark a directory for deletion, if it is empty once all the files are in place."""
        self._outdated_directories.append(directory)

    @contextmanager
    def stream(self, name: str) -> Iterator[IO[bytes]]:
        """Open a wxfilename for writing: a file, a device, `-` or `| command`."""
        if path := _file_behind(name):
            with self.file(path) as stream:
                yield stream
        elif name == "-":
            with write_errors("standard output"):
                yield sys.stdout.buffer
                sys.stdout.buffer.flush()
        elif name.lstrip().startswith("|"):
            with _pipe_to(name.lstrip()[1:].strip()) as stream:
                yield stream
        else:
            with write_errors(name), open(name, "wb") as stream:
                yield stream

    def _refuse_input(self, path: Path) -> None:
        if (source := self._inputs.get(_identity(path))) and not os.path.isdir(path):
            raise NoiseCompError(
                f"writing {path} would overwrite the input {source}. Choose another output."
            )
        if self._claim_over(path) and (source := self._inputs.get(_identity(path.parent))):
            raise NoiseCompError(
                f"the output {path.parent} is the input directory {source}. Choose another output."
            )

    def _claim_over(self, path: Path) -> Path | None:
        target = Path(os.path.abspath(path))
        return next(filter(target.is_relative_to, self._claimed), None)

    def _place(self, path: Path) -> tuple[Delivery, str]:
        """Return the delivery that `path` belongs to, and its name in there."""
        target = Path(os.path.abspath(path))
        folder = self._claim_over(target) or target.parent
        if folder not in self._deliveries:
            with write_errors(folder), uninterrupted():
                stage = Scratch(_existing_parent(folder / RECORD), ".partial-")
                self._deliveries[folder] = Delivery(folder, self._stages.enter_context(stage))
        return self._deliveries[folder], str(target.relative_to(folder))

    def _deliver(self) -> None:
        for delivery in self._deliveries.values():
            delivery.outdated -= {
                name
                for name in delivery.outdated
                if _identity(delivery.folder / name) in self._inputs
            }
            if not self._is_recorded:
                delivery.make_unrecorded()
            elif delivery.staged or delivery.outdated:
                delivery.make()
        for directory in sorted(self._outdated_directories, reverse=True):  # the inner ones first
            with suppress(OSError):
                directory.rmdir()


def _file_behind(name: str) -> Path | None:
    """Return the file that a wxfilename writes, or None for a stream or a device."""
    if name in ("-", "/dev/stdout") or name.lstrip().startswith("|") or _is_device(name):
        return None
    # Kaldi's recipes spread archives over disks with links, so these are followed.
    return Path(os.path.realpath(name) if os.path.islink(name) else name)


def _identity(path: _Name) -> tuple[int, int] | None:
    """Return a file's device and inode, which all its names share, or None if it is absent."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _existing_parent(path: Path) -> Path:
    return next((parent for parent in path.parents if os.path.lexists(parent)), path)


def _is_device(name: str) -> bool:
    try:
        mode = os.stat(name).st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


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
