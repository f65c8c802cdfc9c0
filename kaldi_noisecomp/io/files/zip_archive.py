"""A zipped model, unpacked within limits."""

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
    """Those of `names` that lie beside `final.mdl`. No path in the archive is ever used."""
    try:
        with zipfile.ZipFile(archive) as zipped:
            for name, member in _members(archive, zipped, names).items():
                with zipped.open(member) as source, open(target / name, "wb") as copy:
                    shutil.copyfileobj(source, copy)  # which ends at the stated size
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise NoiseCompError(
            f"{archive} is neither a model directory nor a readable zip file ({error}). "
            "Check the path, or download it again."
        ) from error


def _members(
    archive: Path, zipped: zipfile.ZipFile, names: Collection[str]
) -> dict[str, zipfile.ZipInfo]:
    paths = {PurePosixPath(own.filename.replace("\\", "/")): own for own in zipped.infolist()}
    for path in paths:
        if path.is_absolute() or ".." in path.parts:
            raise NoiseCompError(f"{archive} holds '{path}', which lies outside it. Do not use it.")
    if (size := sum(own.file_size for own in paths.values())) > MAX_UNPACKED_BYTES:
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
    if any(own.compress_type not in _METHODS for own in members.values()):
        raise NoiseCompError(
            f"{archive} has an unusual compression. Unpack it and pass the folder."
        )
    return members
