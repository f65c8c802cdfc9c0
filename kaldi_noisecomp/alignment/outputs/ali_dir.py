"""This module writes the files of an alignment directory that Kaldi and Praat read."""

from __future__ import annotations

import gzip
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from kaldi_noisecomp.alignment.description import Aligned
from kaldi_noisecomp.alignment.recordings import Recording
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import encode
from kaldi_noisecomp.io.kaldi.decode_dir import remove_archives
from kaldi_noisecomp.io.kaldi.tokens import BINARY_MARK, pack_integers

from .ctm import one_field, write_ctm

FAILED, UNKNOWN_WORDS, FITS = "failed.txt", "unknown_words.txt", "utt2fit"


def write_alignments(
    path: Path, data: DataDir, aligned: Mapping[str, Aligned], outputs: Outputs
) -> None:
    """Write the transition-ids and the fit of each aligned utterance, in place of any step's."""
    remove_archives(path, outputs)
    outputs.remove(path / "final.mdl")
    fits = []
    with outputs.file(path / "ali.1.gz") as stream, gzip.GzipFile("", "wb", 6, stream, 0) as zipped:
        for key in filter(aligned.__contains__, data.utterances):
            ids, utterance, *_ = aligned[key]
            zipped.write(
                encode(f"{key} ") + BINARY_MARK + pack_integers(len(ids)) + pack_integers(ids)
            )
            fits.append(f"{key} {utterance.fit:.3f}\n")
    outputs.write(path / FITS, "".join(fits))


def write_ctms(
    path: Path, recordings: Sequence[Recording], aligned: Mapping[str, Aligned], outputs: Outputs
) -> None:
    """Write `words.ctm` and `phones.ctm`, sorted by file, channel and time."""
    for tier in ("words", "phones"):
        write_ctm(path / f"{tier}.ctm", recordings, partial(_tier_of, aligned, tier), outputs)


def _tier_of(aligned: Mapping[str, Aligned], tier: str, key: str) -> list[tuple[str, float, float]]:
    return getattr(aligned[key].utterance, tier) if key in aligned else []


def write_textgrids(
    path: Path,
    recordings: Sequence[Recording],
    transcripts: Mapping[str, Transcript],
    aligned: Mapping[str, Aligned],
    outputs: Outputs,
) -> None:
    """Write a TextGrid for each recording with an alignment, and remove an earlier run's others."""
    from .textgrids import write_textgrid

    for recording in recordings:
        if parts := [(s, aligned[s.key]) for s in recording.segments if s.key in aligned]:
            with outputs.file(path / recording.textgrid) as stream:
                write_textgrid(Path(stream.name), recording, parts, transcripts)
        else:
            outputs.remove(path / recording.textgrid)


def write_list(path: Path, table: Mapping[str, object], outputs: Outputs) -> None:
    outputs.write(path, "".join(f"{one_field(key)} {value}\n" for key, value in table.items()))
