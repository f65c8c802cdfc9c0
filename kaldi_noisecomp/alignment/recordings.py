"""This module finds where the utterances lie in their recordings."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.data.audio_folder import FolderFile
from kaldi_noisecomp.io.data.data_dir import DataDir, read_segments, split_parent
from kaldi_noisecomp.io.files.outputs import file_name_for
from kaldi_noisecomp.io.files.streams import is_pipe
from kaldi_noisecomp.io.files.text import encode, fields, read_keyed_lines

Overlaps = Mapping[str, Sequence[tuple[float, float]]]
"""By utterance, the stretches in which someone else speaks too, in seconds from its start."""


class Segment(NamedTuple):
    """A segment is the place of one utterance in its recording, in seconds."""

    start: float
    key: str
    speaker: str
    channel: str
    """The channel's name in a CTM file."""
    end: float
    """The end, or 0 if it is that of the recording."""
    tier: int = -1
    """The place of its tier, if the transcript is a TextGrid."""


class Recording(NamedTuple):
    """A recording is one audio file with its segments, and gets one TextGrid.

    Attributes:
        ctm_file: Its name in a CTM file.
        seconds: Its length, as far as that can be known without running a pipe.
        textgrid: The path of its TextGrid within the output directory.
        file: Its audio and its transcript, if it is one of a plain folder.
    """

    name: str
    ctm_file: str
    segments: list[Segment]
    seconds: float
    textgrid: Path
    file: FolderFile | None = None


def recordings_of(data: DataDir) -> list[Recording]:
    """List the recordings in Kaldi's order. Without `segments`, each utterance is one."""
    spans, sides = data.audio, _read_sides(data.path)
    if not spans and (data.path / "segments").exists():
        spans = read_segments(data.path / "segments")
    by_recording: dict[str, list[Segment]] = {}
    for speaker, keys in data.speakers.items():
        for key in keys:
            span = spans.get(key, AudioSpan(""))
            name, tier = span.recording or key, data.folder[key].tier if data.folder else -1
            channel = sides[name][1] if name in sides else str(max(span.channel, 0) + 1)
            segment = Segment(span.start, key, speaker, channel, max(span.end, 0), tier)
            by_recording.setdefault(name, []).append(segment)
    files = read_keyed_lines(data.path / "wav.scp") if (data.path / "wav.scp").exists() else {}
    recordings = []
    for name in sorted(by_recording, key=encode):
        segments, textgrid = sorted(by_recording[name]), Path(f"{file_name_for(name)}.TextGrid")
        audio, file = files[name].value if name in files else "", None
        if data.folder:
            file = data.folder[segments[0].key].file
            audio = str(file.audio)
            textgrid = file.audio.relative_to(os.path.abspath(data.path)).with_suffix(".TextGrid")
        ctm_file, seconds = sides[name][0] if name in sides else name, _seconds(audio, segments)
        recordings.append(Recording(name, ctm_file, segments, seconds, textgrid, file))
    return recordings


def durations_of(recordings: Iterable[Recording]) -> dict[str, float]:
    """Return the length of each utterance in seconds. It is not positive where it is unknown."""
    return {
        segment.key: round(
            min(segment.end or recording.seconds, recording.seconds) - segment.start, 6
        )
        for recording in recordings
        for segment in recording.segments
    }


def overlaps_of(recordings: Iterable[Recording]) -> Overlaps:
    """Find where each utterance shares its channel with a turn of another speaker."""
    overlaps: dict[str, list[tuple[float, float]]] = {}
    for recording in recordings:
        ongoing: list[Segment] = []
        for segment in recording.segments:
            segment = segment._replace(end=segment.end or recording.seconds)
            ongoing = [other for other in ongoing if other.end > segment.start]
            for other in ongoing:
                if other.channel == segment.channel and other.speaker != segment.speaker:
                    start, end = segment.start, min(segment.end, other.end)
                    for own in (segment, other):
                        overlaps.setdefault(own.key, []).append(
                            (start - own.start, end - own.start)
                        )
            ongoing.append(segment)
    return overlaps


def _seconds(audio: str, segments: Iterable[Segment]) -> float:
    with suppress(NoiseCompError):
        if audio and not is_pipe(audio):
            return AudioSpan(audio, is_in_corpus=True).format().seconds
    return max(segment.end for segment in segments)


def _read_sides(path: Path) -> dict[str, list[str]]:
    """Read `reco2file_and_channel`, which gives recordings a file and a channel for CTM files."""
    files = (place / "reco2file_and_channel" for place in (path, split_parent(path)) if place)
    file, sides = next(filter(Path.is_file, files), None), {}
    for name, line in read_keyed_lines(file).items() if file else ():
        sides[name] = fields(line.value)
        if len(sides[name]) != 2:
            raise NoiseCompError(f"{line.place}: expected 'recording file channel'. Correct it.")
    return sides
