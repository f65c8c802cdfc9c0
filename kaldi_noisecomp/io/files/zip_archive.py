"""This module unpacks a zipped model, with limits on its size, paths and compression."""

from __future__ import annotations

import shutil
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path, PurePosixPath

from ...errors import NoiseCompError

MAX_UNPACKED_BYTES = 1 << 30
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile unpacks the others unbounded


def unpack_model(archive: Path, names: Collection[str], target: Path) -> None:
    """Unpack into `target` those of `names` that lie beside the archive's `final.mdl`.

    No path from the archive is ever used to name an output.
    """
    try:
        with zipfile.ZipFile(archive) as zipped:
            for name, member in _members(archive, zipped, names).items():
                with zipped.open(member) as source, open(target / name, "wb") as copy:
                    shutil.copyfileobj(source, copy)  # zipfile stops at the stated size
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise NoiseCompError(
            f"{archive} is neither a model directory nor a readable zip file ({error}). "
            "Check the path, or download it again."
        ) from error


def _members(
    archive: Path, zipped: zipfile.ZipFile, names: Collection[str]
) -> dict[str, zipfile.ZipInfo]:
    """Check that the archive is safe to unpack, and return its wanted members by file name."""
    paths = {PurePosixPath(info.filename.replace("\\", "/")): info for info in zipped.infolist()}
    for path in paths:
        if path.is_absolute() or ".." in path.parts:
            raise NoiseCompError(f"{archive} holds '{path}', which lies outside it. Do not use it.")
    if (size := sum(info.file_size for info in paths.values())) > MAX_UNPACKED_BYTES:
        raise NoiseCompError(
            f"{archive} would unpack to {size >> 20} MiB, over the limit of "
            f"{MAX_UNPACKED_BYTES >> 20}. If you trust it, unpack it and pass the folder."
        )
    folders = [path.parent for path in paths if path.name == "final.mdl"]
    if len(folders) != 1:
        raise NoiseCompError(
            f"{archive} holds {len(folders)} files named final.mdl. Pass one acoustic model."
        )
    members = {name: paths[folders[0] / name] for name in names if folders[0] / name in paths}
    if any(info.compress_type not in _METHODS for info in members.values()):
        raise NoiseCompError(
            f"{archive} has an unusual compression. Unpack it and pass the folder."
        )
    return members
