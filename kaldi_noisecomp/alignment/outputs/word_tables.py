"""This module writes the tables of words, lines and differences, for R and spreadsheets."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from kaldi_noisecomp.alignment.description import Aligned, failed_words, transcript_lines
from kaldi_noisecomp.alignment.recordings import Recording, Segment
from kaldi_noisecomp.alignment.results import Difference
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.io.files.csv_table import csv_rows
from kaldi_noisecomp.io.files.outputs import Outputs

WORDS, LINES, DIFFERENCES = "words.csv", "lines.csv", "differences.csv"

_COLUMNS = {
    WORDS: "word start end status confidence start_uncertainty_ms end_uncertainty_ms line",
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
    """Write all three tables. Every word of every transcript gets a row, aligned or not."""
    with ExitStack() as stack:
        streams = {name: stack.enter_context(outputs.file(path / name)) for name in _COLUMNS}
        for name, columns in _COLUMNS.items():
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
        LINES: (
            [text, *placed(start, end), status, confidence, line]
            for text, line, status, start, end, confidence in transcript_lines(transcript, words)
        ),
        DIFFERENCES: map(difference_row, aligned.differences if aligned else []),
    }
