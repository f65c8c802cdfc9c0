"""This module stores finished pieces of work, so that the next run to an output can reuse them.

A piece's key is a hash of all that it depends on, and of this installation. So the store can only
save time: whatever is missing, damaged or cannot be written is computed again.
"""

from __future__ import annotations

import hashlib
import logging
import math
import os
import pickle
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.parallel import SharedCount
from kaldi_noisecomp.base.user_folders import made_private, named_by, own_cache, private_temporary

from .checksums import digest, stamp

log = logging.getLogger(__name__)

T = TypeVar("T")

VERSION = 1
PLACE_VARIABLE, SIZE_VARIABLE = "KALDI_NOISECOMP_STORE", "KALDI_NOISECOMP_STORE_GB"
DEFAULT_GB, KEPT_DAYS = 4, 30
_LEAST_FREE, _DISK_BLOCK = 1 << 30, 4096
_SHELF, _SIZE_FILE = re.compile("v[0-9]+-[0-9a-f]{32}"), "size"
_PACKAGE = __name__.partition(".")[0]

_shelf: ContextVar[_Shelf | None] = ContextVar("shelf", default=None)


def remembered(basis: Callable[[], object], compute: Callable[[], T]) -> T:
    """Return `compute()`, or within `storing_for` what it gave before for the same `basis()`.

    `basis` returns values for `digest`, or None where they cannot be known. The warnings that
    `compute` logged are logged again.
    """
    if (shelf := _shelf.get()) is None or (values := basis()) is None:
        return compute()
    key = digest(_installation(), values)
    value: T
    if entry := shelf.load(key):
        value, warnings = entry
        for name, message in warnings:
            logging.getLogger(name).warning("%s", message)
        return value
    with _warnings_noted() as warnings:
        value = compute()
    shelf.save(key, (value, warnings))
    return value


def remembered_for_all(basis: Callable[[], object], compute: Callable[[], T]) -> T:
    """Do as `remembered`, for a piece of work that runs to any output share."""
    values = basis()
    with _on_shelf(digest(values)):
        return remembered(lambda: values, compute)


def storing_for(out: Path | None) -> AbstractContextManager[None]:
    """Store and reuse the work that leads to the output `out`, if there is one, in this block."""
    return _on_shelf(digest(os.path.realpath(out)) if out else "")


@contextmanager
def _on_shelf(name: str) -> Iterator[None]:
    limit, shelf = _limit(), None
    if name and limit:
        for place in _places():
            with suppress(OSError):
                shelf = _Shelf(made_private(place() / f"v{VERSION}-{name}"), limit)
                break
    token = _shelf.set(shelf)
    try:
        yield
        if shelf:
            shelf.drop_unused()
    finally:
        _shelf.reset(token)
        if shelf:
            shelf.make_room()


class _Shelf:
    """A shelf is the store's folder for one output, with a file for each piece of work."""

    def __init__(self, path: Path, limit: int) -> None:
        self._path, self._limit, self._size = path, limit, SharedCount()
        (path / _SIZE_FILE).write_bytes(b"")
        self._started = (path / _SIZE_FILE).stat().st_mtime_ns  # by the file system's clock
        self._size.add(_size_of(path))

    def load(self, key: str) -> Any:
        with suppress(OSError):
            content = (self._path / key).read_bytes()
            if content[:32] == hashlib.sha256(key.encode() + content[32:]).digest():
                os.utime(self._path / key)
                return pickle.loads(content[32:])
        return None

    def save(self, key: str, entry: object) -> None:
        """Save an entry if there is room. Its checksum shows if it gets only half written."""
        content = pickle.dumps(entry)
        with suppress(OSError):
            made_private(self._path)  # the store may be deleted at any time
            has_room = shutil.disk_usage(self._path).free > _LEAST_FREE
            if has_room and self._size.add(_on_disk(len(content) + 32)) <= self._limit:
                checksum = hashlib.sha256(key.encode() + content).digest()
                (self._path / key).write_bytes(checksum + content)

    def drop_unused(self) -> None:
        """Delete what a finished run had no use for."""
        with suppress(OSError):
            for file in self._path.iterdir():
                if file.stat().st_mtime_ns < self._started:
                    file.unlink()

    def make_room(self) -> None:
        """Delete the shelves that were used longest ago, until the store is within its limits."""
        with suppress(OSError):
            (self._path / _SIZE_FILE).write_text(str(_size_of(self._path)))
            shelves = [path for path in self._path.parent.iterdir() if _SHELF.fullmatch(path.name)]
            total, oldest = 0, time.time() - KEPT_DAYS * 24 * 3600
            for used, size, path in sorted(map(_described, shelves), reverse=True):
                if (total := total + size) > self._limit or used < oldest:
                    shutil.rmtree(path, ignore_errors=True)


def _described(shelf: Path) -> tuple[float, int, Path]:
    """Return when a shelf was last used, its size, and its path. A killed run notes no size."""
    try:
        noted = (shelf / _SIZE_FILE).read_bytes()
        size = int(noted) if noted.isdigit() else _size_of(shelf)
        return (shelf / _SIZE_FILE).stat().st_mtime, size, shelf
    except OSError:
        return 0, 0, shelf


def _size_of(shelf: Path) -> int:
    return sum(_on_disk(found[1]) for found in map(stamp, shelf.iterdir()) if found)


def _on_disk(size: int) -> int:
    return max(1, -(-size // _DISK_BLOCK)) * _DISK_BLOCK


def _limit() -> int:
    """Return the most bytes that the store may hold."""
    given = os.environ.get(SIZE_VARIABLE) or str(DEFAULT_GB)
    with suppress(ValueError):
        if 0 <= float(given) < math.inf:
            return int(float(given) * 1e9)
    raise NoiseCompError(f"{SIZE_VARIABLE} is '{given}'; write a number, or 0 for no store.")


def _places() -> Iterator[Callable[[], Path]]:
    """Yield the ways to find a folder for the store, the best first."""
    usual = named_by(PLACE_VARIABLE, own_cache() / "store")
    if usual.is_absolute() or os.environ.get(PLACE_VARIABLE):  # a user may have no home
        yield usual.absolute
    yield lambda: private_temporary() / "store"


@cache
def _installation() -> str:
    """Hash what tells this code from that of any other release or checkout."""
    sources = sorted(Path(sys.modules[_PACKAGE].__path__[0]).rglob("*.py"))
    return digest(sys.version, np.__version__, list(map(stamp, sources)))


@contextmanager
def _warnings_noted() -> Iterator[list[tuple[str, str]]]:
    """Collect the logger's name and the text of each of our warnings in the block."""
    noted: list[tuple[str, str]] = []
    logger, handler = logging.getLogger(_PACKAGE), logging.Handler(logging.WARNING)
    # Any handler would silence the one that Python uses where logging is not set up.
    fallback = None if logger.hasHandlers() else logging.lastResort

    def note(record: logging.LogRecord) -> None:
        noted.append((record.name, record.getMessage()))
        if fallback:
            fallback.handle(record)

    handler.emit = note  # type: ignore[method-assign]
    logger.addHandler(handler)
    try:
        yield noted
    finally:
        logger.removeHandler(handler)
