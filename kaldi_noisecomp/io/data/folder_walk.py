"""This module lists the files under a corpus's folder, without those that we wrote there."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from kaldi_noisecomp.io.files.delivery import BACKUP
from kaldi_noisecomp.io.files.record import RECORD, read_record

_OF_THE_SYSTEM = ("__macosx", "thumbs.db", "desktop.ini")
_MARKS_OF_AN_OUTPUT = (RECORD, "utt2fit")  # the second is all that releases up to 0.3 left
_DEEPEST = 200  # Python's own tools recurse, and fail some way beyond this

_Listing = tuple[Path, list[str]]


def folders_of(
    root: Path, is_audio: Callable[[str], bool], unused: dict[Path, str]
) -> Iterator[_Listing]:
    """Yield each folder under `root` once, with the names of its files that are not hidden.

    The folders that are left out are added to `unused`. Among them is any output of ours, unless
    it holds recordings of the user's too.
    """
    seen: dict[str, Path] = {}

    def walk(folder: Path, depth: int) -> Iterator[_Listing]:
        if (first := seen.setdefault(os.path.realpath(folder), folder)) != folder:
            unused[folder] = f"it is a link to {first}"
        elif depth > _DEEPEST:
            unused[folder] = f"it lies over {_DEEPEST} folders deep"
        elif depth and BACKUP.fullmatch(folder.name):
            unused[folder] = "it is the backup of an output"
        else:
            try:
                names = sorted(os.listdir(folder))
            except OSError as error:
                unused[folder] = f"it cannot be listed ({error.strerror})"
                return
            visible = [n for n in names if n[0] != "." and n.lower() not in _OF_THE_SYSTEM]
            is_folder = {name: os.path.isdir(folder / name) for name in visible}
            found = [(folder, [name for name in visible if not is_folder[name]])]
            for name in filter(is_folder.get, visible):
                found += walk(folder / name, depth + 1)
            if depth and any(mark in names for mark in _MARKS_OF_AN_OUTPUT):
                found = _without_ours(folder, found)
                if not any(is_audio(name) for _, files in found for name in files):
                    unused[folder], found = "it holds an output of this program", []
            yield from found

    return walk(root, 0)


def _without_ours(output: Path, listings: list[_Listing]) -> list[_Listing]:
    ours = {output / name for name in read_record(output)}
    return [(path, [name for name in names if path / name not in ours]) for path, names in listings]
