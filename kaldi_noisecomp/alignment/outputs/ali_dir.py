"""This module writes the files of an alignment directory that Kaldi and Praat read."""

from __future__ import annotations

import gzip
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path

from kaldi_noisecomp.alignment.description import Aligned
from kaldi_noisecomp.alignment.recordings import Recording
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import encode
from kaldi_noisecomp.io.kaldi.decode_dir import remove_archives
from kaldi_noisecomp.io.kaldi.tokens import BINARY_MARK, pack_integers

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
    by_file = groupby(sorted(recordings, key=lambda r: encode(r.ctm_file)), lambda r: r.ctm_file)
    with outputs.file(path / "words.ctm") as words, outputs.file(path / "phones.ctm") as phones:
        for name, sides in by_file:
            segments = (s for side in sides for s in side.segments if s.key in aligned)
            parts = [(segment, aligned[segment.key].utterance) for segment in segments]
            for stream, tier in ((words, "words"), (phones, "phones")):
                rows = sorted(
                    (segment.channel, segment.start + start, end - start, _one_field(label))
                    for segment, utterance in parts
                    for label, start, end in getattr(utterance, tier)
                )
                lines = (f"{name} {side} {at:.3f} {n:.3f} {label}\n" for side, at, n, label in rows)
                stream.write(encode("".join(lines)))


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
    outputs.write(path, "".join(f"{_one_field(key)} {value}\n" for key, value in table.items()))


def _one_field(label: str) -> str:
    """Join the words of a note such as [door opens], as Kaldi's files are split at spaces."""
    return label.replace(" ", "_")
