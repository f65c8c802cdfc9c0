"""This module finds where the utterances lie in their recordings."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import NoiseCompError
from ..io.audio.samples import AudioSpan
from ..io.data.data_dir import DataDir, read_segments
from ..io.files.outputs import file_name_for
from ..io.files.streams import is_pipe
from ..io.files.text import encode, read_keyed_lines


class Segment(NamedTuple):
    """A segment is the place of one utterance in its recording, in seconds."""

    start: float
    key: str
    speaker: str
    channel: int
    """The channel, counted from 1 as in a CTM file."""
    end: float
    """The end, or 0 if it is not known."""


class Recording(NamedTuple):
    """A recording is one audio file with its segments, and gets one TextGrid."""

    name: str
    segments: list[Segment]
    audio: str
    """Its file or pipe; empty if that is not known."""
    textgrid: Path
    """The path of its TextGrid within the output directory."""

    def seconds(self) -> float:
        """Return the recording's length, as far as that can be known without running a pipe."""
        with suppress(NoiseCompError):
            if self.audio and not is_pipe(self.audio):
                return AudioSpan(self.audio).format().seconds
        return max(segment.end for segment in self.segments)


def recordings_of(data: DataDir) -> list[Recording]:
    """List the recordings in Kaldi's order. Without `segments`, each utterance is one."""
    spans = read_segments(data.path / "segments") if (data.path / "segments").exists() else {}
    files = read_keyed_lines(data.path / "wav.scp") if (data.path / "wav.scp").exists() else {}
    segments: dict[str, list[Segment]] = {}
    for speaker, keys in data.speakers.items():
        for key in keys:
            span = spans.get(key, AudioSpan("", recording=key))
            segment = Segment(span.start, key, speaker, max(span.channel, 0) + 1, max(span.end, 0))
            segments.setdefault(span.recording, []).append(segment)
    recordings = []
    for name in sorted(segments, key=encode):
        audio, textgrid = (
            files[name].value if name in files else "",
            Path(f"{file_name_for(name)}.TextGrid"),
        )
        if file := data.folder.get(name):
            audio = str(file.audio)
            textgrid = file.audio.relative_to(os.path.abspath(data.path)).with_suffix(".TextGrid")
        recordings.append(Recording(name, sorted(segments[name]), audio, textgrid))
    return recordings
