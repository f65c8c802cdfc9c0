"""This module saves and loads what a stream has learnt: NumPy's archive of plain arrays."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.outputs import Outputs

from .shared import Shared

FORMAT, VERSION = "kaldi-noisecomp-speaker", 1
_DAMAGE = (LookupError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


def write_speaker(path: Path, learnt: Mapping[str, Array], shared: Shared) -> None:
    """Write a speaker's file. It replaces an earlier one, but no other kind of file."""
    if path.is_file() and path.stat().st_size:
        _arrays(path)
    header = {"format": FORMAT, "version": VERSION, **_maker(shared)}
    arrays: dict[str, Any] = {**learnt, **header}
    with Outputs(is_recorded=False) as outputs, outputs.file(path) as stream:
        np.savez_compressed(stream, **arrays)


def read_speaker(
    path: Path, shared: Shared, restore: Callable[[Mapping[str, Array]], None]
) -> None:
    """Check that a speaker's file suits the model and the method, and `restore` its arrays."""
    arrays = _arrays(path)
    for name, value in _maker(shared).items():
        if str(arrays.get(name)) != value:
            raise NoiseCompError(
                f"{path} was saved with another {name}. Start the stream without it."
            )
    try:
        if not all(np.isfinite(one).all() for one in arrays.values() if one.dtype.kind == "f"):
            raise ValueError("it holds NaN or infinity")
        restore(arrays)
    except (*_DAMAGE, NoiseCompError) as error:
        raise NoiseCompError(
            f"{path} is damaged ({error}). Start the stream without it."
        ) from error


def _maker(shared: Shared) -> dict[str, str]:
    return {"model": shared.model_mark, "method": shared.config.adaptation.method}


def _arrays(path: Path) -> dict[str, Array]:
    try:
        with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
            arrays = {name: np.asarray(archive[name]) for name in archive}
    except OSError as error:
        raise NoiseCompError(f"cannot read {path}: {error.strerror or error}.") from error
    except _DAMAGE:
        arrays = {}
    if str(arrays.get("format")) != FORMAT:
        raise NoiseCompError(f"{path} is not a speaker that a stream has saved. Name another file.")
    if str(arrays.get("version")) != str(VERSION):
        raise NoiseCompError(
            f"{path} has format version {arrays.get('version')}, and this release reads "
            f"up to {VERSION}. Upgrade kaldi-noisecomp."
        )
    return arrays
