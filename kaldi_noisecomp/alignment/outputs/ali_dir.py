"""This module writes the files of an alignment directory that Kaldi and Praat read."""

from __future__ import annotations

import gzip
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from kaldi_noisecomp.alignment.description import Aligned
from kaldi_noisecomp.alignment.options import LayoutOptions
from kaldi_noisecomp.alignment.recordings import Recording
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import encode
from kaldi_noisecomp.io.kaldi.decode_dir import remove_archives
from kaldi_noisecomp.io.kaldi.tokens import BINARY_MARK, pack_integers

from .ctm import one_field, write_ctm
from .grid_formats import suffix_of
from .word_tables import TABLES

FAILED, UNKNOWN_WORDS, FITS = "failed.txt", "unknown_words.txt", "utt2fit"
GUESSES = "guessed.dict"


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


def grid_file(recording: Recording, options: LayoutOptions) -> Path:
    """Return the path within the output directory of a recording's TextGrid, or of its like."""
    file = recording.textgrid.with_suffix(suffix_of(options.output_format))
    is_taken = str(file).lower() in TABLES
    return file.with_suffix(f".TextGrid{file.suffix}") if is_taken else file


def write_textgrids(
    path: Path,
    recordings: Sequence[Recording],
    transcripts: Mapping[str, Transcript],
    aligned: Mapping[str, Aligned],
    options: LayoutOptions,
    outputs: Outputs,
) -> None:
    """Write a TextGrid for each recording with an alignment, and remove an earlier run's others."""
    from .textgrids import write_textgrid

    for recording in recordings:
        file = path / grid_file(recording, options)
        if parts := [(s, aligned[s.key]) for s in recording.segments if s.key in aligned]:
            with outputs.file(file) as stream:
                write_textgrid(Path(stream.name), recording, parts, transcripts, options)
        else:
            outputs.remove(file)


def write_guesses(
    path: Path, guesses: Mapping[str, Sequence[Sequence[str]]], outputs: Outputs
) -> None:
    """Write the chosen pronunciations as a dictionary, or with none remove an earlier run's."""
    lines = [f"{word}\t{' '.join(phones)}\n" for word, ways in guesses.items() for phones in ways]
    if lines:
        outputs.write(path, "".join(lines))
    else:
        outputs.remove(path)


def write_list(path: Path, table: Mapping[str, object], outputs: Outputs) -> None:
    outputs.write(path, "".join(f"{one_field(key)} {value}\n" for key, value in table.items()))
