"""This module writes the files of an alignment directory that Kaldi and Praat read."""

from __future__ import annotations

import gzip
from collections.abc import Mapping
from pathlib import Path

from ..errors import NoiseCompError
from ..io.data.data_dir import DataDir
from ..io.files.outputs import Outputs
from ..io.files.text import encode
from ..io.kaldi.tokens import BINARY_MARK, pack_integers
from .description import Aligned
from .recordings import Recording

FAILED, UNKNOWN_WORDS, FITS = "failed.txt", "unknown_words.txt", "utt2fit"


def check_ali_dir(path: Path, data_path: Path) -> None:
    """Refuse a directory in which we would replace what is not ours."""
    if path.is_dir() and data_path.is_dir() and path.samefile(data_path):
        raise NoiseCompError(f"{path} is the data directory. Choose another output.")
    patterns = ("ali.*", "trans.*", "lat.*", "final.mdl")
    present = sorted(file for pattern in patterns for file in path.glob(pattern))
    ours = {"ali.1.gz", "trans.1"} if (path / FITS).exists() else set()
    if foreign := [file.name for file in present if file.name not in ours]:
        raise NoiseCompError(
            f"{path} holds {foreign[0]} from a recipe step, which would no longer match the rest. "
            "Choose another directory, or remove this one."
        )


def write_alignments(
    path: Path, data: DataDir, aligned: Mapping[str, Aligned], outputs: Outputs
) -> None:
    """Write the transition-ids and the fit of each aligned utterance."""
    fits = []
    with outputs.file(path / "ali.1.gz") as stream, gzip.GzipFile("", "wb", 6, stream, 0) as zipped:
        for key in filter(aligned.__contains__, data.utterances):
            ids, utterance, *_ = aligned[key]
            zipped.write(
                encode(f"{key} ") + BINARY_MARK + pack_integers(len(ids)) + pack_integers(ids)
            )
            fits.append(f"{key} {utterance.fit:.3f}\n")
    outputs.write(path / FITS, "".join(fits))


def write_times(
    path: Path,
    recordings: list[Recording],
    aligned: Mapping[str, Aligned],
    with_textgrids: bool,
    outputs: Outputs,
) -> None:
    """Write the two CTM files and the TextGrids. An earlier run's stale TextGrids are removed."""
    with outputs.file(path / "words.ctm") as words, outputs.file(path / "phones.ctm") as phones:
        for recording in recordings:
            parts = [(s, aligned[s.key]) for s in recording.segments if s.key in aligned]
            for stream, tier in ((words, "words"), (phones, "phones")):
                rows = [
                    (segment.channel, segment.start + start, end - start, label)
                    for segment, part in parts
                    for label, start, end in getattr(part.utterance, tier)
                ]
                lines = (
                    f"{recording.name} {c} {at:.3f} {n:.3f} {w}\n" for c, at, n, w in sorted(rows)
                )
                stream.write(encode("".join(lines)))
            if parts and with_textgrids:
                from .textgrids import write_textgrid

                with outputs.file(path / recording.textgrid) as stream:
                    write_textgrid(Path(stream.name), parts, recording.seconds())
            elif with_textgrids and (path / FITS).exists():
                outputs.remove(path / recording.textgrid)


def write_list(path: Path, table: Mapping[str, object], outputs: Outputs) -> None:
    outputs.write(path, "".join(f"{key} {value}\n" for key, value in table.items()))
