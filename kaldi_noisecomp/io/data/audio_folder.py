"""This module reads a plain folder of audio files as a corpus.

Each file may have a transcript beside it. A plain one makes the file one utterance, whose speaker
is its subfolder. A TextGrid makes each interval an utterance, whose speaker is its tier.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.libsndfile import is_known_format
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.files.streams import is_pipe, refuse_special_file, split_offset
from kaldi_noisecomp.io.files.text import encode, fields, read_text

from .folder_walk import folders_of
from .options import SpeakerOptions
from .textgrid import Label, Tier, read_tiers
from .tier_channels import channel_of

# Where files differ only in their suffix, the suffix that is listed first wins.
AUDIO_SUFFIXES = (
    ".wav", ".flac", ".aiff", ".aif", ".sph", ".ogg", ".opus", ".mp3", ".aifc", ".au", ".caf",
    ".w64", ".rf64", ".oga", ".m4a", ".m4b", ".aac", ".wma", ".amr", ".mp2", ".mka", ".mp4", ".mov",
    ".m4v", ".mkv", ".webm", ".avi", ".wmv", ".mpg", ".mpeg", ".mts", ".3gp", ".ogv", ".flv",
)  # fmt: skip
_TRANSCRIPTS = (".lab", ".txt", ".textgrid")
NO_TRANSCRIPT = "it has no transcript"


class FolderFile(NamedTuple):
    """A FolderFile is one recording of a folder, with its transcript and its speaker.

    Attributes:
        tiers: Those of its transcript, if that is a TextGrid.
        fault: Why its TextGrid cannot be used, if it cannot.
    """

    audio: Path
    transcript: Path | None
    speaker: str
    tiers: list[Tier] | None = None
    fault: str = ""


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

    def lines(self) -> list[list[str]]:
        """Read the transcript's tokens by line. Raise an error if it is absent or unreadable."""
        if self.label is not None:
            return [fields(self.label.text)]
        if self.file.fault or self.file.transcript is None:
            raise NoiseCompError(self.file.fault or NO_TRANSCRIPT)
        refuse_special_file(self.file.transcript)
        return list(map(fields, read_text(self.file.transcript).split("\n")))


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
    speakers = [encode(file.speaker) for _, file in in_order if file.tiers is None]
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
    if file.tiers is None:
        yield recording, FolderUtterance(file, recording, file.speaker)
        return
    number, digits = 0, max(4, len(str(sum(len(tier.labels) for tier in file.tiers))))
    for place, tier in enumerate(file.tiers):
        if tier.is_a_speakers:
            speaker, channel = as_key(tier.name), channel_of(tier, file.audio)
            for label in tier.labels:
                number += 1
                key = f"{speaker}-{recording}-{number:0{digits}}"
                yield key, FolderUtterance(file, recording, speaker, place, label, channel)


def _files(root: Path, options: SpeakerOptions, unused: dict[Path, str]) -> Iterator[FolderFile]:
    """Yield each recording under `root`, and add all other files but hidden ones to `unused`."""
    for directory, names in folders_of(root, _has_audio_suffix, unused):
        by_stem: dict[str, list[Path]] = {}
        for file in (directory / name for name in names):
            is_feature_config = directory == root / "conf" and file.suffix == ".conf"
            if not is_feature_config:
                by_stem.setdefault(file.stem, []).append(file)
        subfolder = "-".join(directory.relative_to(root).parts) or root.name
        for stem, alike in by_stem.items():
            audio, transcripts = (_of_kind(alike, kind) for kind in (AUDIO_SUFFIXES, _TRANSCRIPTS))
            audio = audio or list(filter(_is_audio_by_content, alike))
            unused |= dict.fromkeys(alike, "its suffix is not one of audio or of a transcript")
            if not audio:
                unused |= dict.fromkeys(transcripts, "no audio beside it has the same name")
                continue
            for chosen, *others in filter(None, (audio, transcripts)):
                del unused[chosen]
                unused |= dict.fromkeys(others, f"{chosen.name} is taken in its place")
            speaker = as_key(options.speaker_in(stem) or subfolder)
            yield _with_tiers(FolderFile(audio[0], next(iter(transcripts), None), speaker))


def _has_audio_suffix(name: str) -> bool:
    return name.lower().endswith(AUDIO_SUFFIXES)


def _is_audio_by_content(file: Path) -> bool:
    """Tell whether libsndfile knows a file whose suffix we do not."""
    is_plain_name = not is_pipe(str(file)) and split_offset(str(file))[1] is None
    return is_plain_name and file.suffix.lower() not in _TRANSCRIPTS and is_known_format(file)


def _of_kind(files: list[Path], suffixes: tuple[str, ...]) -> list[Path]:
    """Return the files that have one of these suffixes, in the order of the suffixes."""
    return [file for suffix in suffixes for file in files if file.suffix.lower() == suffix]


def _with_tiers(file: FolderFile) -> FolderFile:
    """Read a recording's transcript if it is a TextGrid, since that decides on its utterances."""
    if file.transcript is None or file.transcript.suffix.lower() != ".textgrid":
        return file
    try:
        refuse_special_file(file.transcript)
        tiers = read_tiers(file.transcript)
    except NoiseCompError as error:
        return file._replace(fault=str(error))
    if any(tier.labels for tier in tiers if tier.is_a_speakers):
        return file._replace(tiers=tiers)
    return file._replace(fault=f"{file.transcript} has no tier of utterances with any text")
