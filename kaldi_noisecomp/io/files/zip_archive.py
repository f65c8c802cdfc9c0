"""This module unpacks a zipped model or dictionary, with limits on size, paths and compression."""

from __future__ import annotations

import shutil
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from kaldi_noisecomp.base.errors import NoiseCompError

MAX_UNPACKED_BYTES = 1 << 30
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # zipfile unpacks the others unbounded


def unpack_model(archive: Path, names: Collection[str], target: Path) -> None:
    """Unpack into `target` those of `names` that lie beside the archive's `final.mdl`.

    No path from the archive is ever used to name an output.
    """
    with _opened(archive, "a model directory") as zipped:
        paths = _members(archive, zipped)
        folders = [path.parent for path in paths if path.name == "final.mdl"]
        if len(folders) != 1:
            raise NoiseCompError(
                f"{archive} holds {len(folders)} files named final.mdl. Pass one acoustic model."
            )
        for name in names:
            if folders[0] / name in paths:
                _copy(archive, zipped, paths[folders[0] / name], target / name)


def is_zip(path: Path) -> bool:
    """Say whether `path` is a file that starts as a zip file does, even if it is cut short."""
    if not path.is_file():
        return False
    with open(path, "rb") as stream:
        return stream.read(4) in (b"PK\3\4", b"PK\5\6")


def list_members(archive: Path) -> list[PurePosixPath]:
    with _opened(archive, "a text file") as zipped:
        return list(_members(archive, zipped))


def unpack_member(archive: Path, member: PurePosixPath, target: Path) -> None:
    """Unpack one of the paths of `list_members` as the file `target`."""
    with _opened(archive, "a text file") as zipped:
        _copy(archive, zipped, _members(archive, zipped)[member], target)


@contextmanager
def _opened(archive: Path, alternative: str) -> Iterator[zipfile.ZipFile]:
    """Open a zip file, and word any damage that shows. `alternative` is what else would do."""
    try:
        with zipfile.ZipFile(archive) as zipped:
            yield zipped
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise NoiseCompError(
            f"{archive} is neither {alternative} nor a readable zip file ({error}). "
            "Check the path, or download it again."
        ) from error


def _members(archive: Path, zipped: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """Check that the archive is safe to unpack, and return its members by path."""
    paths = {PurePosixPath(info.filename.replace("\\", "/")): info for info in zipped.infolist()}
    for path in paths:
        if path.is_absolute() or ".." in path.parts:
            raise NoiseCompError(f"{archive} holds '{path}', which lies outside it. Do not use it.")
    if (size := sum(info.file_size for info in paths.values())) > MAX_UNPACKED_BYTES:
        raise NoiseCompError(
            f"{archive} would unpack to {size >> 20} MiB, over the limit of "
            f"{MAX_UNPACKED_BYTES >> 20}. If you trust it, unpack it and pass the folder."
        )
    return paths


def _copy(archive: Path, zipped: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path) -> None:
    if member.compress_type not in _METHODS:
        raise NoiseCompError(
            f"{archive} has an unusual compression. Unpack it and pass the folder."
        )
    with zipped.open(member) as source, open(target, "wb") as copy:
        shutil.copyfileobj(source, copy)  # zipfile stops at the stated size
