"""This module reads a plain folder of audio files as a corpus.

Each file may have a transcript beside it. A plain one makes the file one utterance, whose speaker
is its subfolder. A TextGrid makes each interval an utterance, whose speaker is its tier.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.libsndfile import is_known_format
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.files.streams import is_pipe, refuse_special_file, split_offset
from kaldi_noisecomp.io.files.text import encode, read_text
from kaldi_noisecomp.io.transcripts import subtitles
from kaldi_noisecomp.io.transcripts.forms import Spoken, spoken_in_file, spoken_in_labels

from .folder_walk import folders_of
from .options import SpeakerOptions
from .textgrid import Label, read_tiers
from .tier_channels import channel_of
from .tier_roles import Transcription, transcription_of

# Where files differ only in their suffix, the suffix that is listed first wins.
AUDIO_SUFFIXES = (
    ".wav", ".flac", ".aiff", ".aif", ".sph", ".ogg", ".opus", ".mp3", ".aifc", ".au", ".caf",
    ".w64", ".rf64", ".oga", ".m4a", ".m4b", ".aac", ".wma", ".amr", ".mp2", ".mka", ".mp4", ".mov",
    ".m4v", ".mkv", ".webm", ".avi", ".wmv", ".mpg", ".mpeg", ".mts", ".3gp", ".ogv", ".flv",
)  # fmt: skip
_TRANSCRIPTS = (".lab", ".txt", ".textgrid", *subtitles.SUFFIXES, ".cha")
_LANGUAGE_TAG = re.compile(r"\.[a-z]{2,3}(-[A-Za-z]{2,4})?$")  # as in talk.en.srt
NO_TRANSCRIPT, NO_AUDIO = "it has no transcript", "no audio beside it has the same name"


class FolderFile(NamedTuple):
    """A FolderFile is one recording of a folder, with its transcript and its speaker.

    Attributes:
        grid: What its transcript says, if that is a TextGrid.
        fault: Why its TextGrid cannot be used, if it cannot.
    """

    audio: Path
    transcript: Path | None
    speaker: str
    grid: Transcription | None = None
    fault: str = ""

    def spoken(self) -> Spoken:
        """Read the transcript's lines, which for a TextGrid are its utterances.

        Raises:
            NoiseCompError: If it is absent or unreadable.
        """
        if self.fault or self.transcript is None:
            raise NoiseCompError(self.fault or NO_TRANSCRIPT)
        if self.grid is None:
            refuse_special_file(self.transcript)
            return spoken_in_file(read_text(self.transcript), self.transcript)
        texts = [label.text for turns in self.grid.turns.values() for label in turns]
        lines, forms = spoken_in_labels(texts, self.transcript)
        return Spoken(lines, self.grid.forms + forms)


class FolderUtterance(NamedTuple):
    """A folder's utterance is a whole recording, or one label of a tier of its TextGrid."""

    file: FolderFile
    recording: str
    speaker: str
    tier: int = -1
    label: Label | None = None
    channel: int = -1

    @property
    def span(self) -> AudioSpan:
        if self.label is None:
            return AudioSpan(str(self.file.audio), is_in_corpus=True)
        start, end, _ = self.label
        place = f"{self.file.transcript}, at {start:g} s"
        times = max(start, 0), max(end, 0)
        return AudioSpan(
            str(self.file.audio), place, *times, self.channel, self.recording, is_in_corpus=True
        )


class Folder(NamedTuple):
    """A folder has its utterances by key, and for each file that is not used, the reason."""

    utterances: dict[str, FolderUtterance]
    unused: dict[Path, str]


def read_audio_folder(path: Path, options: SpeakerOptions) -> Folder:
    """Find the recordings under `path`, and their utterances.

    A recording's key is the file's name without its suffix. The speaker's name goes in front where
    Kaldi would need that: if keys would repeat, or would not sort in the order of their speakers.
    """
    folder = Folder({}, {})
    files = list(_files(Path(os.path.abspath(path)), options, folder.unused))
    keys = [as_key(file.audio.stem) for file in files]
    in_order = sorted(zip(map(encode, keys), files, strict=True), key=lambda pair: pair[0])
    speakers = [encode(file.speaker) for _, file in in_order if file.grid is None]
    if len(set(keys)) < len(keys) or speakers != sorted(speakers):
        keys = [f"{file.speaker}-{key}" for key, file in zip(keys, files, strict=True)]
    recordings: dict[str, FolderFile] = {}
    for recording, file in zip(keys, files, strict=True):
        _check_distinct(recordings.setdefault(recording, file), file, recording)
        for key, utterance in _utterances(recording, file):
            _check_distinct(folder.utterances.setdefault(key, utterance).file, file, key)
    return folder


def as_key(name: str) -> str:
    """Turn a name into a Kaldi key, which has no white space and is not empty."""
    return "_".join(name.split()) or "_"


def _check_distinct(first: FolderFile, second: FolderFile, key: str) -> None:
    if first is not second:
        raise NoiseCompError(
            f"{first.audio} and {second.audio} would both be the utterance '{key}'. Rename one."
        )


def _utterances(recording: str, file: FolderFile) -> Iterator[tuple[str, FolderUtterance]]:
    """Yield a recording's utterances with their keys. A label's is `speaker-recording-number`."""
    if file.grid is None:
        yield recording, FolderUtterance(file, recording, file.speaker)
        return
    number, digits = 0, max(4, len(str(sum(len(tier.labels) for tier in file.grid.tiers))))
    for place, turns in file.grid.turns.items():
        speaker = as_key(file.grid.speakers[place] or file.speaker)
        channel = channel_of(turns, file.audio)
        for label in turns:
            number += 1
            key = f"{speaker}-{recording}-{number:0{digits}}"
            yield key, FolderUtterance(file, recording, speaker, place, label, channel)


def _files(root: Path, options: SpeakerOptions, unused: dict[Path, str]) -> Iterator[FolderFile]:
    """Yield each recording under `root`, and add all other files but hidden ones to `unused`."""
    for directory, names in folders_of(root, _has_audio_suffix, unused):
        by_stem: dict[str, list[Path]] = {}
        recorded = {Path(name).stem for name in names if _has_audio_suffix(name)}
        for file in (directory / name for name in names):
            is_feature_config = directory == root / "conf" and file.suffix == ".conf"
            if not is_feature_config:
                by_stem.setdefault(_stem(file, recorded), []).append(file)
        subfolder = "-".join(directory.relative_to(root).parts) or root.name
        for stem, alike in by_stem.items():
            audio, transcripts = (_of_kind(alike, kind) for kind in (AUDIO_SUFFIXES, _TRANSCRIPTS))
            audio = audio or list(filter(_is_audio_by_content, alike))
            unused |= dict.fromkeys(alike, "its suffix is not one of audio or of a transcript")
            if not audio:
                unused |= dict.fromkeys(transcripts, NO_AUDIO)
                continue
            for chosen, *others in filter(None, (audio, transcripts)):
                del unused[chosen]
                unused |= dict.fromkeys(others, f"{chosen.name} is taken in its place")
            speaker = as_key(options.speaker_in(stem) or subfolder)
            yield _with_tiers(FolderFile(audio[0], next(iter(transcripts), None), speaker), options)


def _stem(file: Path, recorded: set[str]) -> str:
    """Return the name of the recording that a file belongs to, if it is any one's."""
    is_tagged = file.suffix.lower() in subtitles.SUFFIXES and file.stem not in recorded
    return _LANGUAGE_TAG.sub("", file.stem) if is_tagged else file.stem


def _has_audio_suffix(name: str) -> bool:
    return name.lower().endswith(AUDIO_SUFFIXES)


def _is_audio_by_content(file: Path) -> bool:
    """Tell whether libsndfile knows a file whose suffix we do not."""
    is_plain_name = not is_pipe(str(file)) and split_offset(str(file))[1] is None
    return is_plain_name and file.suffix.lower() not in _TRANSCRIPTS and is_known_format(file)


def _of_kind(files: list[Path], suffixes: tuple[str, ...]) -> list[Path]:
    """Return the files that have one of these suffixes, in the order of the suffixes."""
    return [file for suffix in suffixes for file in files if file.suffix.lower() == suffix]


def _with_tiers(file: FolderFile, options: SpeakerOptions) -> FolderFile:
    """Read a recording's transcript if it is a TextGrid, since that decides on its utterances."""
    if file.transcript is None or file.transcript.suffix.lower() != ".textgrid":
        return file
    try:
        refuse_special_file(file.transcript)
        tiers = read_tiers(file.transcript)
    except NoiseCompError as error:
        return file._replace(fault=str(error))
    try:
        grid = transcription_of(tiers, options.chosen_tiers)
    except NoiseCompError as error:
        return file._replace(fault=f"{file.transcript} {error}")
    if options.speaker_in(file.audio.stem):  # as in MFA, the file's name then wins over a tier's
        grid = grid._replace(speakers=dict.fromkeys(grid.speakers, ""))
    return file._replace(grid=grid)
