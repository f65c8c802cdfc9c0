"""This module cleans a data directory's recordings, speaker by speaker and in bounded memory."""

from __future__ import annotations

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..arrays import Array, evenly
from ..constants import enhancement as tuned
from ..errors import NoiseCompError
from ..io.audio.samples import AudioFormat, AudioSpan
from ..io.audio.wav_writer import MAX_SAMPLES, add_to_wav, start_wav
from ..io.data.audio_selection import select_audio
from ..io.data.data_dir import DataDir
from ..io.files.outputs import Outputs, file_name_for
from ..io.files.scratch import Scratch
from ..io.kaldi.options import KaldiOptions
from ..parallel import ordered_map
from ..progress import progress
from .denoiser import load_rnnoise
from .enhancer import Treatment, choose_treatment, treat
from .options import EnhanceOptions
from .pieces import Piece, Turn, batches, cut, whole_turns

log = logging.getLogger(__name__)


class _Track(NamedTuple):
    """A track is one mono recording to write, with the audio that it is made from.

    `channels` lists the channels of `source` that are read. The first is the one to clean.
    """

    name: str
    source: AudioSpan
    audio: AudioFormat
    channels: tuple[int, ...]
    segments: dict[str, Turn]

    def path(self, directory: Path) -> Path:
        return Path(os.path.abspath(directory), f"{file_name_for(self.name)}.wav")

    def pieces(self, turn: Turn) -> list[Piece]:
        return cut(turn.start, turn.stop, self.audio.samples, self.audio.rate)

    def read(self, samples: slice) -> Array:
        return self.source.read_channels(samples)[list(self.channels)]


_Part = tuple[_Track, Piece]


def clean_recordings(
    data: DataDir, out: Path, options: EnhanceOptions, jobs: int, outputs: Outputs
) -> tuple[DataDir, dict[str, Treatment]]:
    """Clean the audio of `data`, and write it as WAV files to `out`.

    Return `data` with those files as its audio, and each speaker's treatment.
    """
    if options.denoise == "true":
        load_rnnoise()
    tracks = list(_tracks(data))
    for track in tracks:
        with outputs.file(track.path(out)) as stream:
            start_wav(stream, track.audio.rate, track.audio.samples)
    treatments = _treatments(tracks, list(data.speakers), options, jobs)
    work = list(_batches(tracks))

    def clean(number: int) -> list[Array]:
        speaker, parts = work[number]
        sounds = [track.read(piece.heard) for track, piece in parts]
        treated = treat(sounds, parts[0][1].rate, treatments[speaker])
        return [piece.faded(samples) for (_, piece), samples in zip(parts, treated, strict=True)]

    cleaned = ordered_map(clean, range(len(work)), min(jobs, len(work)))
    for (_, parts), faded in zip(
        work, progress(cleaned, len(work), "enhancing", "part"), strict=True
    ):
        for (track, piece), samples in zip(parts, faded, strict=True):
            with outputs.reopened(track.path(out)) as stream:
                add_to_wav(stream, piece.kept.start, samples)
    return _with_tracks(data, tracks, out), treatments


def as_if_cleaned(data: DataDir, out: Path) -> DataDir:
    """Return the data directory that `clean_recordings` would, without cleaning any audio."""
    return _with_tracks(data, list(_tracks(data)), out)


def _with_tracks(data: DataDir, tracks: Sequence[_Track], out: Path) -> DataDir:
    """Return `data` with each utterance's audio pointing to its track's file in `out`."""
    audio = dict(data.audio)
    for track in tracks:
        for key in track.segments:
            recording = audio[key].recording and track.name
            audio[key] = replace(
                audio[key], name=str(track.path(out)), channel=0, recording=recording
            )
    return replace(data, audio=audio)


def _tracks(data: DataDir) -> Iterator[_Track]:
    """Yield a track for each channel of a recording that some utterance uses."""
    speaker_of = {key: name for name, keys in data.speakers.items() for key in keys}
    grouped: dict[tuple[str, int], list[str]] = defaultdict(list)
    for key in data.utterances:
        grouped[data.audio[key].recording or key, max(data.audio[key].channel, 0)].append(key)
    sides = Counter(recording for recording, _ in grouped)
    for (name, channel), keys in grouped.items():
        source = data.audio[keys[0]]
        audio = source.format()
        if audio.samples > MAX_SAMPLES:
            raise NoiseCompError(f"{source.name} is too long for a WAV file. Split it.")
        others = [other for other in range(audio.channels) if other != channel]
        if sides[name] > 1:  # a conversation: the other channels hold other voices
            name, others = f"{name}-{channel}", []
            if name in sides:
                raise NoiseCompError(
                    f"channel {channel} of {source.recording} would become the recording "
                    f"'{name}', which exists. Rename one of the two."
                )
        spans = {key: data.audio[key].samples(audio) for key in keys}
        segments = {key: Turn(s.start, s.stop, speaker_of[key]) for key, s in spans.items()}
        yield _Track(name, source, audio, (channel, *others), segments)


def _treatments(
    tracks: Sequence[_Track], names: list[str], options: EnhanceOptions, jobs: int
) -> dict[str, Treatment]:
    """Choose a treatment for each speaker in `names`, from a sample of that speaker's audio."""
    spoken: dict[str, list[_Part]] = defaultdict(list)
    for track in tracks:
        for turn in track.segments.values():
            spoken[turn.speaker] += [(track, piece) for piece in track.pieces(turn)]

    def choose(name: str) -> Treatment:
        parts = spoken[name]
        seconds = sum((piece.stop - piece.start) / piece.rate for _, piece in parts)
        some = (
            parts[i] for i in evenly(len(parts), int(len(parts) * tuned.JUDGED_SECONDS / seconds))
        )
        sounds = ((p.rate, track.read(slice(p.start, p.stop))[0]) for track, p in some)
        return choose_treatment(sounds, options)

    treatments = {}
    for name, chosen in zip(names, ordered_map(choose, names, min(jobs, len(names))), strict=True):
        log.info("%s: %s", name, chosen)
        treatments[name] = chosen
    if any(chosen.denoise for chosen in treatments.values()):
        load_rnnoise()  # before the long work, and once for all jobs
    return treatments


def _batches(tracks: Sequence[_Track]) -> Iterator[tuple[str, Sequence[_Part]]]:
    """Yield each batch of pieces with its speaker. Its pieces share a rate and channel count."""
    alike: dict[tuple[str, int, int], list[_Part]] = defaultdict(list)
    for track in tracks:
        for turn in whole_turns(list(track.segments.values()), track.audio.samples):
            for piece in track.pieces(turn):
                alike[turn.speaker, piece.rate, len(track.channels)].append((track, piece))
    for (speaker, _, channels), parts in alike.items():
        sizes = [(piece.heard.stop - piece.heard.start) * channels for _, piece in parts]
        yield from ((speaker, batch) for batch in batches(parts, sizes))


def enhanced_for_now(
    data: DataDir, features: KaldiOptions, options: EnhanceOptions, jobs: int
) -> tuple[DataDir, dict[str, Treatment]]:
    """Return `data` with its audio cleaned into temporary files, and each speaker's treatment."""
    data = select_audio(data, features, max(0, features.integer("channel", -1, -1, 1000)))
    scratch = Scratch()
    with Outputs() as outputs:
        cleaned, treatments = clean_recordings(data, scratch.path, options, jobs, outputs)
    return replace(cleaned, scratch=scratch), treatments
