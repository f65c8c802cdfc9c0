"""This module finds a model or a dictionary by its name, in our cache and in MFA's downloads."""

from __future__ import annotations

import difflib
import os
import re
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.user_folders import all_caches, home, named_by, own_cache

from .options import CACHE_VARIABLE

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}")
_HUB_OWNER = "MontrealCorpusTools"


class Kind(NamedTuple):
    """A Kind is a sort of file that MFA publishes: an acoustic model or a dictionary."""

    folder: str
    """MFA's word for it, in folders and in the tags of releases."""
    noun: str
    suffixes: tuple[str, ...]
    """The endings of its files. We save under the first."""


MODEL = Kind("acoustic", "model", (".zip", ".am"))
DICTIONARY = Kind("dictionary", "dictionary", (".dict", ".txt"))


def is_name(text: str) -> bool:
    """Say whether `text` can name a model. A name is one harmless component of a path."""
    return bool(_NAME.fullmatch(text))


def cache_path(kind: Kind, name: str) -> Path:
    """Return the file in which `download` keeps the model or dictionary `name`."""
    if not is_name(name):
        raise NoiseCompError(
            f"'{name}' is not the name of a {kind.noun}. Write one such as english_us_arpa."
        )
    return _downloads() / kind.folder / (name + kind.suffixes[0])


def versions_file(kind: Kind, name: str) -> Path:
    """Return the file with a download's version, and then any model's that it was fetched for."""
    return _downloads() / "versions" / f"{kind.folder}-{name}"


def cached_versions(kind: Kind, name: str) -> list[str]:
    file = versions_file(kind, name)
    return _content(file).split() if cache_path(kind, name).is_file() else []


def locate(path: Path, kind: Kind) -> Path:
    """Return `path` if it exists, and otherwise the download that it names as name[@version]."""
    if os.path.lexists(path):
        return path
    name, at, version = str(path).removeprefix(f"{_HUB_OWNER}/").partition("@")
    if not is_name(name) or (at and not is_name(version)):
        raise NoiseCompError(f"the {kind.noun} {path} does not exist. Check the path.")
    if version:
        return _pinned(kind, name, version)
    mfa = named_by("MFA_ROOT_DIR", home() / "Documents/MFA") / "pretrained_models"
    folders, hub = [_downloads() / kind.folder, mfa / kind.folder], _hub_cache()
    found = _in_hub(hub, kind)
    if name == str(path):
        found |= _in_folder(folders[1], kind) | _in_folder(folders[0], kind)
    if name in found:
        return found[name]
    stem = path.stem if path.suffix in kind.suffixes else name
    nearest = difflib.get_close_matches(stem.lower(), found, n=1)
    raise NoiseCompError(
        f"{path} does not exist, and no {kind.noun} has that name in {folders[0]}, {folders[1]} "
        f"or {hub}{f'; did you mean {nearest[0]!r}?' if nearest else '.'} "
        f"Check the path, or run 'kaldi-noisecomp download {stem}'."
    )


def _pinned(kind: Kind, name: str, version: str) -> Path:
    """Return a download of exactly this version. MFA's older cache does not record any."""
    if version.removeprefix("v") in cached_versions(kind, name):
        return cache_path(kind, name)
    if found := _in_hub(_hub_cache(), kind, version).get(name):
        return found
    raise NoiseCompError(
        f"neither {_downloads()} nor {_hub_cache()} has the {kind.noun} {name} in the version "
        f"{version}. Run 'kaldi-noisecomp download {name}@{version}'."
    )


def _content(file: Path) -> str:
    return file.read_text(errors="replace").strip() if file.is_file() else ""


def _in_folder(folder: Path, kind: Kind) -> dict[str, Path]:
    """Return a folder's downloads by name, preferring the earlier of the kind's suffixes."""
    return {
        file.stem: file
        for suffix in reversed(kind.suffixes)
        for file in folder.glob(f"*{suffix}")
        if file.is_file()
    }


def _in_hub(hub: Path, kind: Kind, version: str = "") -> dict[str, Path]:
    """Return by name the bundles that MFA 3.4 has fetched, and the dictionaries inside them."""
    prefix, bundles = f"models--{_HUB_OWNER}--", {}
    for repository in sorted(hub.glob(f"{prefix}*")):
        snapshots = [part.parent for part in repository.glob(f"snapshots/*/{kind.folder}")]
        current, bare = _content(repository / "refs/main"), version.removeprefix("v")
        if version:
            commits = {version, *(_content(repository / "refs" / n) for n in (bare, f"v{bare}"))}
            snapshots = [snapshot for snapshot in snapshots if snapshot.name in commits]
        if snapshots:
            bundles[repository.name.removeprefix(prefix)] = max(
                snapshots, key=lambda own: (own.name == current, own.stat().st_mtime)
            )
    inside: dict[str, Path] = {}
    for bundle in bundles.values() if kind is DICTIONARY else ():
        inside |= _in_folder(bundle / kind.folder, kind)
    return bundles | inside


def _downloads() -> Path:
    return named_by(CACHE_VARIABLE, own_cache() / "models")


def _hub_cache() -> Path:
    return named_by("HF_HUB_CACHE", named_by("HF_HOME", all_caches() / "huggingface") / "hub")
