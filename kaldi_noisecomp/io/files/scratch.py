"""This module provides temporary directories, and clears away those that a killed run has left."""

from __future__ import annotations

import fcntl
import logging
import os
import shutil
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)

_IN_USE = ".in-use"


class Scratch:
    """A Scratch owns a temporary directory, which is removed when the object is collected.

    It holds a lock in there, which ends with its process however that ends. So the next Scratch in
    the same place can tell which directories are abandoned.
    """

    def __init__(self, parent: Path | None = None, prefix: str = "kaldi-noisecomp-") -> None:
        parent = parent or Path(tempfile.gettempdir())
        _remove_abandoned(parent, prefix)
        self.path = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
        held: list[int] = []
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid(), held)
        with suppress(OSError):  # where there are no locks, nothing counts as abandoned
            held.append(os.open(self.path / _IN_USE, os.O_WRONLY | os.O_CREAT, 0o600))
            fcntl.flock(held[0], fcntl.LOCK_EX)
            os.write(held[0], _host())

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *_: object) -> None:
        self.remove()


def _remove(path: Path, owner: int, held: list[int]) -> None:
    if os.getpid() == owner:  # a forked job must not remove its parent's directory
        for descriptor in held:  # first, as NFS keeps a folder that has an open file
            with suppress(OSError):
                os.ftruncate(descriptor, 0)
            os.close(descriptor)
        shutil.rmtree(path, ignore_errors=True)


def _remove_abandoned(parent: Path, prefix: str) -> None:
    """Remove this user's unlocked directories, if made on this host, as locks may be local."""
    with suppress(OSError):
        for name in os.listdir(parent):
            if name.startswith(prefix) and _is_abandoned(parent / name):
                shutil.rmtree(parent / name, ignore_errors=True)
                log.info("removed %s, which a killed run had left", parent / name)


def _is_abandoned(path: Path) -> bool:
    with suppress(OSError):
        if path.lstat().st_uid == os.getuid() and not path.is_symlink():
            with open(path / _IN_USE, "r+b") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return lock.read() == _host()
    return False


def _host() -> bytes:
    return os.fsencode(os.uname().nodename or "unnamed")
