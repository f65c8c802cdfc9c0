"""This module moves finished files into a folder, by the one rule that all commands follow.

A file there is replaced or removed only if the folder's record shows that it is ours and unchanged.
Any other file in the way is first moved to a backup.
"""

from __future__ import annotations

import errno
import fcntl
import logging
import os
import re
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError, printable

from .checksums import checksum
from .record import RECORD, Record, read_record, write_record

log = logging.getLogger(__name__)

BACKUP = re.compile("noisecomp_backup_[0-9]+")
_NAMES_SHOWN = 3


@dataclass
class Delivery:
    """A delivery is what one run changes in one folder. Names are relative to that folder.

    Attributes:
        stage: A temporary directory on the folder's file system.
        staged: Where each new file waits.
        outdated: The files that would contradict the new ones, and so have to go.
        record_at_start: If the run expects to have the folder to itself, what it found there.
    """

    folder: Path
    stage: Path
    staged: dict[str, Path] = field(default_factory=dict)
    outdated: set[str] = field(default_factory=set)
    record_at_start: Record | None = None

    def make(self) -> None:
        """Put the files in place. A new folder appears in one rename."""
        sums = {name: checksum(file) or "" for name, file in self.staged.items()}
        with write_errors(self.folder):
            if os.path.lexists(self.folder) or (self.staged and not self._made_anew(sums)):
                with _locked(self.folder):
                    self._merge(sums)

    def make_unrecorded(self) -> None:
        """Put the files in place, over whatever is there."""
        self._flush(self.staged)
        self._move_in(self.staged)

    def _made_anew(self, sums: dict[str, str]) -> bool:
        """Make the folder with all its files, or return False if another run has just made it."""
        self._flush(self.staged)
        tree = self.stage / "tree"
        for name, file in self.staged.items():
            make_folders((tree / name).parent)
            self.staged[name] = file.rename(tree / name)
        write_record(tree, {name: [one] for name, one in sums.items()}, self.stage / RECORD)
        make_folders(self.folder.parent)
        try:
            tree.rename(self.folder)
        except OSError:
            if not self.folder.is_dir():
                raise
            return False
        return True

    def _merge(self, sums: dict[str, str]) -> None:
        record = read_record(self.folder)
        is_disturbed = self.record_at_start not in (None, record)
        present = (name for name in sorted({*sums, *self.outdated}) if self._has(name))
        found = {name: _own_checksum(self.folder / name) for name in present}
        ours = {name for name, one in found.items() if one in record.get(name, ())}
        same = {name for name, one in found.items() if one and one == sums.get(name)}
        new = [name for name in sums if name not in same]
        others = {n: one for n, one in record.items() if n not in found and self._has(n)}
        self._flush(new)
        self._back_up([name for name in found if name not in ours and name not in same])
        # Both checksums are recorded first, so that a kill leaves no file of ours looking foreign.
        meanwhile = {name: [found[name] or ""] for name in ours}
        meanwhile |= {name: [*meanwhile.get(name, []), sums[name]] for name in new}
        write_record(self.folder, others | meanwhile, self.stage / RECORD)
        for name in found.keys() - sums.keys():
            (self.folder / name).unlink(missing_ok=True)
        self._move_in(new)
        for name in ours & same:
            with suppress(OSError):
                os.utime(self.folder / name)
        # A foreign file that happens to be the same stays the user's.
        written = {name: [sums[name]] for name in [*new, *(ours & same)]}
        write_record(self.folder, others | written, self.stage / RECORD)
        if is_disturbed:
            log.warning("another run wrote into %s while this one worked", self.folder)
        if others and self.record_at_start is not None:
            log.warning(
                "%s still holds files of another run, which are no part of this result: %s",
                *(self.folder, _listed(others)),
            )

    def _has(self, name: str) -> bool:
        return os.path.lexists(self.folder / name)

    def _flush(self, names: Iterable[str]) -> None:
        """Flush staged files to the disk, since some file systems report a full disk only then."""
        for name in names:
            with write_errors(self.folder / name), open(self.staged[name], "rb") as stream:
                os.fsync(stream.fileno())

    def _move_in(self, names: Iterable[str]) -> None:
        for name in names:
            with write_errors(self.folder / name):
                make_folders((self.folder / name).parent)
                _move(self.staged[name], self.folder / name)

    def _back_up(self, names: list[str]) -> None:
        """Move files into a new backup folder. An empty one, as from `mktemp`, has no need."""
        if not (names := [name for name in names if (self.folder / name).lstat().st_size]):
            return
        for number in count(1):
            with suppress(FileExistsError):
                (backup := self.folder / f"noisecomp_backup_{number}").mkdir()
                break
        log.warning(
            "moving to %s what is in the way, and was edited or is not known to be ours: %s",
            *(backup, _listed(names)),
        )
        for name in names:
            make_folders((backup / name).parent)
            shutil.move(self.folder / name, backup / name)


def record_as_ours(folder: Path, names: Iterable[str], stage: Path) -> None:
    """Add to a folder's record some files that another program has just written for us."""
    with _locked(folder):
        sums = {name: [one] for name in names if (one := _own_checksum(folder / name))}
        write_record(folder, read_record(folder) | sums, stage / RECORD)


def make_folders(path: Path) -> None:
    """Make a folder and those above it, without the recursion that limits `Path.mkdir`."""
    missing = []
    while not path.is_dir():
        missing.append(path)
        path = path.parent
    for folder in reversed(missing):
        folder.mkdir(exist_ok=True)


@contextmanager
def write_errors(name: object) -> Iterator[None]:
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
def _locked(folder: Path) -> Iterator[None]:
    """Let runs deliver to a folder one at a time, where its file system has such locks."""
    with ExitStack() as stack:
        with suppress(OSError):
            stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _own_checksum(path: Path) -> str | None:
    """Return a file's checksum, or None for a link, as we write none."""
    return None if path.is_symlink() else checksum(path)


def _move(file: Path, target: Path) -> None:
    try:
        os.replace(file, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        beside = target.with_name(f".partial-{os.getpid()}")  # a subfolder is on another disk
        try:
            shutil.copyfile(file, beside)
            os.replace(beside, target)
        finally:
            beside.unlink(missing_ok=True)


def _listed(names: Collection[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return printable(", ".join(sorted(names)[:_NAMES_SHOWN])) + more
