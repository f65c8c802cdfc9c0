"""This module writes a decode directory's fMLLR transforms, consistently with its other files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from ...arrays import Array
from ...errors import NoiseCompError
from ..files.outputs import Outputs
from .tables import TableWriter

# Kaldi's steps read trans.*, so the names for our own kinds must not match that.
_COMPENSATED, _CLEAN, _IN_ROOM = "noisecomp_trans.1", "trans.1", "room_trans.1"


def check_decode_dir(path: Path, writes_transforms: bool) -> None:
    """Refuse a directory whose lattices, alignments or transforms a Kaldi step made."""
    archives = sorted([*path.glob("lat.*"), *path.glob("ali.*")])
    transforms = sorted(path.glob("trans.*"))
    are_ours = (path / "hyp.txt").exists() and transforms == [path / _CLEAN] and not archives
    if foreign := [] if are_ours else [*(archives if writes_transforms else []), *transforms]:
        raise NoiseCompError(
            f"{path} holds {foreign[0].name} from a recipe step, which would no longer match the "
            "rest. Choose another directory, or remove this one."
        )


def write_transforms(
    path: Path, transforms: Mapping[str, Sequence[Array | None]], outputs: Outputs
) -> None:
    """Write each speaker's fMLLR transforms, as --transform-dir expects them.

    A speaker has one for the compensated model, one for the clean model, and one for a room or
    None. Where no speaker has a kind, that kind's file from an earlier run is removed.
    """
    if not transforms:
        if (path / _CLEAN).exists():
            for name in (_CLEAN, _COMPENSATED, _IN_ROOM, "num_jobs"):
                outputs.remove(path / name)
        return
    for kind, name in enumerate((_COMPENSATED, _CLEAN, _IN_ROOM)):
        matrices = {
            key: one for key, kinds in transforms.items() if (one := kinds[kind]) is not None
        }
        if not matrices:
            outputs.remove(path / name)
            continue
        with outputs.file(path / name) as stream:
            table = TableWriter(stream, "", None, binary=True)
            for speaker, matrix in matrices.items():
                table.write_matrix(speaker, matrix)
    outputs.write(path / "num_jobs", "1\n")
