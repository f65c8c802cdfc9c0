"""This module finds the folders that belong to the user: the home, and those for caches."""

from __future__ import annotations

import os
import stat
import tempfile
from pathlib import Path

_OWN_NAME = "kaldi-noisecomp"


def named_by(variable: str, default: Path) -> Path:
    """Return the folder that an environment variable names, or `default` if it is not set."""
    return Path(os.path.expanduser(os.environ.get(variable) or default))


def home() -> Path:
    return Path(os.path.expanduser("~"))  # Path.home() raises where there is none


def all_caches() -> Path:
    return named_by("XDG_CACHE_HOME", home() / ".cache")


def own_cache() -> Path:
    return all_caches() / _OWN_NAME


def private_temporary() -> Path:
    """Make or find a lasting and private folder among the temporary files."""
    return made_private(Path(tempfile.gettempdir(), f"{_OWN_NAME}-cache-{os.getuid()}"))


def made_private(path: Path) -> Path:
    """Make or find a folder that only this user can write to.

    Raises:
        OSError: If it cannot be made, or if another user could have put something into it.
    """
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    found = path.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o022:
        raise PermissionError(f"{path} is not this user's alone")
    return path
