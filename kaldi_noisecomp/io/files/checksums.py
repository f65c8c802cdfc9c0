"""This module tells whether files and values are the same as before."""

from __future__ import annotations

import dataclasses
import hashlib
import os
import stat
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_BLOCK = 1 << 20
_LARGEST_READ = 1 << 25

Stamp = tuple[int, int, int, int]


def checksum(path: str | Path) -> str | None:
    """Return the SHA-256 of a plain file, or None for anything else and for an unreadable one."""
    if not os.path.isfile(path):
        return None
    total = hashlib.sha256()
    try:
        with open(path, "rb", buffering=0) as stream:
            while block := stream.read(_BLOCK):
                total.update(block)
    except OSError:
        return None
    return total.hexdigest()


def stamp(path: str | Path) -> Stamp | None:
    """Return what changes whenever a plain file is written, or None for anything else.

    It has the time of the last change, which unlike that of modification cannot be set back.
    """
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def content_mark(path: str | Path) -> str | Stamp | None:
    """Return a small file's checksum, which a copy shares, or a large one's stamp."""
    found = stamp(path)
    return found if found is None or found[1] > _LARGEST_READ else checksum(path)


def digest(*values: object) -> str:
    """Hash plain values and arrays, in any nest of tuples, lists, mappings and dataclasses."""
    total = hashlib.sha256()
    pending: list[Any] = [values]
    while pending:
        value = pending.pop()
        if value is None or isinstance(value, str | int | float | Path):
            total.update(f"{value!r},".encode())
        elif isinstance(value, tuple | list):
            total.update(b"(%d," % len(value))
            pending += value
        elif isinstance(value, bytes):
            total.update(b"<%d," % len(value) + value)
        elif isinstance(value, Mapping):
            pending.append(list(value.items()))
        elif dataclasses.is_dataclass(value):
            pending.append([getattr(value, field.name) for field in dataclasses.fields(value)])
        else:
            pending.append((value.dtype.str, value.shape, value.tobytes()))
    return total.hexdigest()[:32]
