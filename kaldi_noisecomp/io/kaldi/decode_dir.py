"""This module writes a decode directory's fMLLR transforms, consistently with its other files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from ...arrays import Array
from ...errors import NoiseCompError
from ..files.outputs import Outputs
from .tables import TableWriter

# Kaldi's steps read trans.*, so the name for the compensated model's must not match that.
_COMPENSATED, _CLEAN = "noisecomp_trans.1", "trans.1"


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


def write_transforms(path: Path, pairs: Mapping[str, Sequence[Array]], outputs: Outputs) -> None:
    """Write each speaker's two fMLLR transforms, as --transform-dir expects them.

    A pair holds the transform for the compensated model and then that for the clean model. If there
    are no pairs, the transforms of an earlier run are removed.
    """
    if not pairs:
        if (path / _CLEAN).exists():
            for name in (_CLEAN, _COMPENSATED, "num_jobs"):
                outputs.remove(path / name)
        return
    for name, kind in ((_CLEAN, 1), (_COMPENSATED, 0)):
        with outputs.file(path / name) as stream:
            table = TableWriter(stream, "", None, binary=True)
            for speaker, pair in pairs.items():
                table.write_matrix(speaker, pair[kind])
    outputs.write(path / "num_jobs", "1\n")
