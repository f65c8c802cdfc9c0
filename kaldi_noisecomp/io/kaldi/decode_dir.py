"""This module writes a decode directory's fMLLR transforms, consistently with its other files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.io.files.outputs import Outputs

from .tables import TableWriter

# Kaldi's steps read trans.*, so the names for our own kinds must not match that.
_COMPENSATED, _CLEAN, _IN_ROOM = "noisecomp_trans.1", "trans.1", "room_trans.1"


def remove_archives(path: Path, outputs: Outputs) -> None:
    """Take out of the way all transforms, and the lattices and alignments that go with them."""
    kinds = ("lat", "ali", "trans", "noisecomp_trans", "room_trans")
    archives = (file for kind in kinds for file in path.glob(f"{kind}.[0-9]*"))
    outputs.remove(*archives, path / "num_jobs")


def write_transforms(
    path: Path, transforms: Mapping[str, Sequence[Array | None]], outputs: Outputs
) -> None:
    """Write each speaker's fMLLR transforms, as --transform-dir expects them.

    A speaker has one for the compensated model, one for the clean model, and one for a room or
    None. Even without any, an earlier run's transforms go, as they would pass for this one's.
    """
    if transforms or any(path.glob("trans.[0-9]*")):
        remove_archives(path, outputs)
    if not transforms:
        return
    for kind, name in enumerate((_COMPENSATED, _CLEAN, _IN_ROOM)):
        matrices = {
            key: one for key, kinds in transforms.items() if (one := kinds[kind]) is not None
        }
        if not matrices:
            continue
        with outputs.file(path / name) as stream:
            table = TableWriter(stream, "", None, binary=True)
            for speaker, matrix in matrices.items():
                table.write_matrix(speaker, matrix)
    outputs.write(path / "num_jobs", "1\n")
