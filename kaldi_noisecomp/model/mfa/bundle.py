"""This module finds the parts of a bundle: MFA's folder with `acoustic/` and `dictionary/`."""

from __future__ import annotations

import json
import os
from collections.abc import Collection
from pathlib import Path, PurePath, PurePosixPath

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.text import read_text
from kaldi_noisecomp.io.files.zip_archive import list_members, unpack_member

from .layout import META_FILES
from .names import DICTIONARY, MODEL, locate

_META = "meta.json"


def find_model(given: Path) -> Path:
    """Return the folder or zip file that holds the acoustic model of a path, bundle or name."""
    path = locate(given, MODEL)
    if not path.is_dir() or os.path.lexists(path / "final.mdl"):
        return path
    if (path / MODEL.folder / "final.mdl").exists():
        return path / MODEL.folder
    # Unzipping often adds a folder. Only MFA's models count, so that `exp` is not `exp/mono`.
    inner = [
        file.parent
        for pattern in ("*/final.mdl", f"*/{MODEL.folder}/final.mdl")
        for file in sorted(path.glob(pattern))
        if any(file.with_name(name).is_file() for name in META_FILES)
    ]
    if len(inner) > 1:
        raise NoiseCompError(f"{path} holds {len(inner)} models. Pass one, such as {inner[0]}.")
    return inner[0] if inner else path


def dictionary_in_folder(path: Path) -> Path | None:
    """Return the dictionary of a bundle or of its `dictionary/`, or None for any other folder."""
    if (path / "L.fst").exists():
        return None
    for folder in (path / DICTIONARY.folder, path, *sorted(path.glob(f"*/{DICTIONARY.folder}"))):
        if files := _dictionaries([file for file in folder.glob("*") if file.is_file()]):
            metas = [folder.parent / _META, folder.parent / MODEL.folder / _META]
            return Path(_choose(files, metas, path, "Pass one of those files."))
    if any((path / name).exists() for name in (*META_FILES, MODEL.folder)):
        raise _no_dictionary(path)
    return None


def unpack_dictionary(archive: Path, target: Path) -> tuple[Path, PurePath]:
    """Unpack a zipped bundle's dictionary into `target`. Return it, and its path in the archive."""
    members = list_members(archive)
    if not (files := _dictionaries(members)):
        raise _no_dictionary(archive)
    top = files[0].parent.parent
    metas: list[Path] = []
    for member in filter(members.__contains__, [top / _META, top / MODEL.folder / _META]):
        metas.append(target / f"{len(metas)}.json")
        unpack_member(archive, PurePosixPath(member), metas[-1])
    chosen = _choose(files, metas, archive, "Unpack it, and pass one of those files.")
    unpack_member(archive, PurePosixPath(chosen), target / "dictionary")
    return target / "dictionary", chosen


def _dictionaries(files: Collection[PurePath]) -> list[PurePath]:
    """Pick the `.dict` files, or failing those the `.txt` files of a `dictionary/`."""
    shown = sorted(file for file in files if not file.name.startswith("."))
    return [file for file in shown if file.suffix.lower() == ".dict"] or [
        file for file in shown if (file.parent.name, file.suffix) == (DICTIONARY.folder, ".txt")
    ]


def _choose(files: list[PurePath], metas: list[Path], bundle: Path, remedy: str) -> PurePath:
    """Return the only dictionary, or the one that a meta file calls the default."""
    if len(files) == 1:
        return files[0]
    for default in filter(None, map(_default_dictionary, filter(Path.is_file, metas))):
        fitting = [file for file in files if file.stem == default]
        fitting = fitting or [file for file in files if file.stem.startswith(default)]
        if len(fitting) == 1:
            return fitting[0]
    raise NoiseCompError(
        f"{bundle} has {len(files)} dictionaries and no default: "
        f"{', '.join(map(str, files))}. {remedy}"
    )


def _default_dictionary(meta: Path) -> str:
    try:
        return str(json.loads(read_text(meta))["dictionaries"]["default"])
    except (ValueError, LookupError, TypeError, RecursionError):
        return ""


def _no_dictionary(path: Path) -> NoiseCompError:
    return NoiseCompError(
        f"{path} holds no dictionary (dictionary/*.dict). Pass one as a text file."
    )
