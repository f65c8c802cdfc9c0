"""This module decides which channels of which recordings are cleaned, and into which files."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.samples import AudioFormat, AudioSpan
from kaldi_noisecomp.io.audio.wav_writer import MAX_SAMPLES
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.files.outputs import file_name_for

from .pieces import Piece, Turn, cut


class Track(NamedTuple):
    """A track is one channel to clean, with the mono recording that it goes into.

    `channels` lists the channels of `source` that are read. The first is the one to clean.
    Tracks of one name are the sides of a call, and are added up, each times its `gain`.
    """

    name: str
    source: AudioSpan
    audio: AudioFormat
    channels: tuple[int, ...]
    segments: dict[str, Turn]
    gain: float = 1

    def path(self, directory: Path) -> Path:
        return Path(os.path.abspath(directory), f"{file_name_for(self.name)}.wav")

    def pieces(self, turn: Turn) -> list[Piece]:
        return cut(turn.start, turn.stop, self.audio.samples, self.audio.rate)

    @property
    def basis(self) -> object:
        """Return what the track's sound depends on, or None if that cannot be known."""
        return (known := self.source.source_stamp) and (known, self.channels, self.gain)

    def read(self, samples: slice) -> Array:
        return self.source.read_channels(samples)[list(self.channels)]


def tracks_of(data: DataDir) -> Iterator[Track]:
    """Yield a track for each channel of a recording that some utterance uses."""
    speaker_of = {key: name for name, keys in data.speakers.items() for key in keys}
    grouped: dict[tuple[str, int | None], list[str]] = defaultdict(list)
    for key in data.utterances:
        span = data.audio[key]
        is_mixed = span.layout and span.channel < 0
        grouped[span.recording or key, None if is_mixed else max(span.channel, 0)].append(key)
    sides = Counter(recording for recording, _ in grouped)
    for (recording, channel), keys in grouped.items():
        name, source = recording, data.audio[keys[0]]
        audio = source.format()
        if audio.samples > MAX_SAMPLES:
            raise NoiseCompError(f"{source.name} is too long for a WAV file. Split it.")
        if sides[recording] > 1 and channel is not None:
            name = f"{recording}-{channel}"
            if name in sides:
                raise NoiseCompError(
                    f"channel {channel} of {source.recording} would become the recording "
                    f"'{name}', which exists. Rename one of the two."
                )
        spans = {key: data.audio[key].samples(audio) for key in keys}
        segments = {key: Turn(s.start, s.stop, speaker_of[key]) for key, s in spans.items()}
        if channel is None:
            layout = source.layout or source.survey()
            for voice, gain in zip(layout.voices, layout.gains, strict=True):
                yield Track(name, source, audio, voice, segments, gain)
            continue
        others = [other for other in range(audio.channels) if other != channel]
        if sides[recording] > 1:  # a conversation: the other channels hold other voices
            others = []
        elif others and data.folder:
            others = source.survey().helpers(channel)
        yield Track(name, source, audio, (channel, *others), segments)


def with_tracks(data: DataDir, tracks: Sequence[Track], out: Path) -> DataDir:
    """Return `data` with each utterance's audio pointing to its track's file in `out`."""
    audio = dict(data.audio)
    for track in tracks:
        for key in track.segments:
            recording = audio[key].recording and track.name
            audio[key] = replace(
                audio[key], name=str(track.path(out)), channel=0, recording=recording, layout=None
            )
    return replace(data, audio=audio)
