"""This module keeps a mapping on disk, so that memory does not grow with the corpus."""

from __future__ import annotations

import os
import pickle
from collections.abc import Iterator, Mapping
from typing import IO, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class Spool(Mapping[K, V]):
    """A Spool is a mapping that pickles its values to a temporary `file`, which it alone uses."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._places: dict[K, tuple[int, int]] = {}

    def add(self, key: K, value: V) -> None:
        start = self._file.tell()
        self._places[key] = (self._file.write(pickle.dumps(value)), start)
        self._file.flush()

    def __getitem__(self, key: K) -> V:
        """Read a value without moving the file's position, so that forked workers may do so too."""
        value: V = pickle.loads(os.pread(self._file.fileno(), *self._places[key]))
        return value

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def __iter__(self) -> Iterator[K]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
