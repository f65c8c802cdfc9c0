"""This module chooses the folder for compiled code, which is never inside the package.

pip removes only the files that it installed. Any others would stay after an uninstall, and Python
would take their folders for the package.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from kaldi_noisecomp.base.user_folders import own_cache, private_temporary


@cache
def cache_folder() -> Path | None:
    """Return the first folder for compiled code that can be written, or None if there is none."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _candidates() -> Iterator[Path]:
    if given := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(given, "kaldi-noisecomp").absolute()
    if own_cache().is_absolute():  # a user without a home would get a folder named "~"
        yield own_cache() / "compiled"
    with suppress(OSError):
        yield private_temporary()
