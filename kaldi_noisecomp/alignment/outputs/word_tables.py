"""This module writes the tables of words, phones, lines and differences, for R and spreadsheets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path
from typing import Any

from kaldi_noisecomp.alignment.description import Aligned, failed_words, transcript_lines
from kaldi_noisecomp.alignment.lexicon.phone_names import without_position
from kaldi_noisecomp.alignment.recordings import Recording, Segment
from kaldi_noisecomp.alignment.results import Difference
from kaldi_noisecomp.alignment.search.timed_path import UNTRANSCRIBED
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.io.files.csv_table import csv_rows
from kaldi_noisecomp.io.files.outputs import Outputs

WORDS, PHONES, LINES, DIFFERENCES = "words.csv", "phones.csv", "lines.csv", "differences.csv"

TABLES = {
    WORDS: "word start end status confidence start_uncertainty_ms end_uncertainty_ms line",
    PHONES: "phone start end status confidence start_uncertainty_ms end_uncertainty_ms line "
    "word word_number phone_number",
    LINES: "text start end status confidence line",
    DIFFERENCES: "kind start end line position words",
}

_Row = list[object]


def write_word_tables(
    path: Path,
    recordings: Sequence[Recording],
    transcripts: Mapping[str, Transcript],
    aligned: Mapping[str, Aligned],
    outputs: Outputs,
) -> None:
    """Write all the tables. Every word of every transcript gets a row, aligned or not."""
    with ExitStack() as stack:
        streams = {name: stack.enter_context(outputs.file(path / name)) for name in TABLES}
        for name, columns in TABLES.items():
            streams[name].write(csv_rows([["recording", "speaker", *columns.split(), "utterance"]]))
        for recording in recordings:
            for segment in (one for one in recording.segments if one.key in transcripts):
                tables = _rows(segment, transcripts[segment.key], aligned.get(segment.key))
                for name, rows in tables.items():
                    whole = ([recording.name, segment.speaker, *row, segment.key] for row in rows)
                    streams[name].write(csv_rows(whole))


def _rows(
    segment: Segment, transcript: Transcript, aligned: Aligned | None
) -> dict[str, Iterator[_Row]]:
    """Return one utterance's rows of each table, with times in its recording."""

    def placed(*times: float | None) -> list[float | None]:
        return [None if time is None else round(segment.start + time, 3) for time in times]

    def difference_row(difference: Difference) -> _Row:
        kind, start, end, position, skipped = difference
        line = transcript.line_numbers[min(position, len(words) - 1)]
        return [kind, *placed(start, end), line, position, " ".join(skipped)]

    words = aligned.words if aligned else failed_words(transcript)
    return {
        WORDS: (
            [word, *placed(start, end), status, *doubts, line]
            for word, line, status, start, end, *doubts in words
        ),
        PHONES: (
            [phone, *placed(start, end), *rest] for phone, start, end, *rest in _phones(aligned)
        ),
        LINES: (
            [text, *placed(start, end), status, confidence, line]
            for text, line, status, start, end, confidence in transcript_lines(transcript, words)
        ),
        DIFFERENCES: map(difference_row, aligned.differences if aligned else []),
    }


def _phones(aligned: Aligned | None) -> Iterator[list[Any]]:
    """Yield each phone with what is known of its word. Words and phones are numbered from 1."""
    if not aligned:
        return
    phones = aligned.utterance.phones
    doubts: Sequence[float | None] = aligned.edge_uncertainties_ms or [*[None] * (len(phones) + 1)]
    for place, run in groupby(range(len(phones)), aligned.word_of_phone.__getitem__):
        for number, at in enumerate(run, 1):
            label, start, end = phones[at]
            row: list[Any] = [without_position(label), start, end]
            if place < 0:
                status = "untranscribed" if place == UNTRANSCRIBED else "pause"
                yield [*row, status, None, *doubts[at : at + 2], *[None] * 4]
            else:
                word, line, status, _, _, confidence, *_ = aligned.words[place]
                yield [
                    *row,
                    status,
                    confidence,
                    *doubts[at : at + 2],
                    line,
                    word,
                    place + 1,
                    number,
                ]
