"""This module provides a temporary directory that lasts as long as the object that holds it."""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
from pathlib import Path


class Scratch:
    """A Scratch owns a temporary directory, which is removed when the object is collected."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="kaldi-noisecomp-"))
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked job must not remove its parent's directory
        shutil.rmtree(path, ignore_errors=True)
