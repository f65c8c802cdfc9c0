"""This module writes a recording's transcript as subtitles, with the times that were found."""

from __future__ import annotations

import html
import logging
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from kaldi_noisecomp.alignment.description import Aligned
from kaldi_noisecomp.alignment.recordings import Recording
from kaldi_noisecomp.alignment.results import TranscriptWord
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import UNDECODED, as_utf8, read_text
from kaldi_noisecomp.io.transcripts.subtitles import (
    SUFFIXES,
    cues_of,
    subtitles_text,
    without_word_times,
)

from .word_tables import LINES

log = logging.getLogger(__name__)

_Cue = tuple[float, float, str]


def subtitle_files(recording: Recording, choice: str) -> list[Path]:
    """List a recording's subtitles within the output directory, for a value of `--subtitles`."""
    wanted = {"auto": _given_suffix(recording), "both": " ".join(SUFFIXES)}.get(
        choice, f".{choice}"
    )
    return [recording.textgrid.with_suffix(suffix) for suffix in SUFFIXES if suffix in wanted]


def write_subtitles(
    path: Path,
    recordings: Sequence[Recording],
    transcripts: Mapping[str, Transcript],
    aligned: Mapping[str, Aligned],
    choice: str,
    outputs: Outputs,
) -> None:
    """Write the subtitles of each recording with an alignment, and tell of lines without a cue."""
    left_out = 0
    for recording in recordings:
        for file in subtitle_files(recording, choice):
            cues: list[_Cue] = []
            for segment in (one for one in recording.segments if one.key in aligned):
                words, transcript = aligned[segment.key].words, transcripts[segment.key]
                own = _cues(recording, transcript, words, file.suffix)
                cues += [(segment.start + start, segment.start + end, t) for start, end, t in own]
                left_out += len(transcript.lines) - len({w.line for w in words if w.end})
            if cues:
                outputs.write(path / file, as_utf8(subtitles_text(sorted(cues), file.suffix[1:])))
            else:
                outputs.remove(path / file)
    if left_out:
        log.warning("the subtitles lack the lines of which no word was heard; see %s", LINES)


def _given_suffix(recording: Recording) -> str:
    transcript = recording.file and recording.file.transcript
    return transcript.suffix.lower() if transcript else ""


def _cues(
    recording: Recording, transcript: Transcript, words: Sequence[TranscriptWord], suffix: str
) -> Iterator[_Cue]:
    """Yield an utterance's cues. Given ones stay whole, and in their own form keep their markup."""
    given, source = _given_suffix(recording), recording.file and recording.file.transcript
    originals = cues_of(read_text(source), source) if source and given == suffix else []
    for number, run in groupby((word for word in words if word.end), lambda word: word.line):
        said, text = list(run), transcript.lines[number]
        start, end = said[0].start or 0, said[-1].end or 0
        if number <= len(originals) and not UNDECODED.search(originals[number - 1]):
            yield start, end, without_word_times(originals[number - 1])
        else:
            cues = [(start, end, text)] if given in SUFFIXES else _cut_short(text, said)
            yield from ((start, end, _as_shown(text, suffix)) for start, end, text in cues)


def _cut_short(text: str, said: Sequence[TranscriptWord]) -> Iterator[_Cue]:
    """Cut a line at spaces, into cues that can be read at a glance."""
    most_letters, most_seconds = tuned.LONGEST_CUE
    first, cursor, start, end = 0, 0, said[0].start or 0, said[0].start or 0
    for word in said:
        found = max(text.find(word.word, cursor), cursor)
        cut = text.rfind(" ", cursor, found) + 1 or found
        is_long = (
            found + len(word.word) - first > most_letters or (word.end or 0) - start > most_seconds
        )
        ends_sentence = (
            text[cursor:cut].strip()[:1] in tuple(".!?。！？") and cut - first > most_letters / 4
        )
        is_after_pause = (word.start or 0) - end > tuned.PAUSE_BETWEEN_CUES
        if end > start and cut > first and (is_long or ends_sentence or is_after_pause):
            yield start, end, text[first:cut].strip()
            first, start = cut, word.start or 0
        cursor, end = min(found + len(word.word), len(text)), word.end or 0
    yield start, end, text[first:]


def _as_shown(text: str, suffix: str) -> str:
    """Break a cue into lines, and keep its text from being taken for tags."""
    width = tuned.LONGEST_CUE[0] // 2
    lines = "\n".join(textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False))
    # SubRip has no escapes, so an invisible joiner keeps a player from seeing a tag.
    return html.escape(lines, quote=False) if suffix == ".vtt" else lines.replace("<", "<\u2060")
