"""This module reads a plain folder of audio files as a corpus.

Each file may have a transcript beside it, and each speaker has a subfolder.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import NoiseCompError
from ..files.text import encode, fields, read_text

log = logging.getLogger(__name__)

# Where files differ only in their suffix, the suffix that is listed first wins.
_AUDIO = (".wav", ".flac", ".aiff", ".aif", ".sph", ".ogg", ".opus", ".mp3")
_TRANSCRIPTS = (".lab", ".txt")


class FolderFile(NamedTuple):
    """A FolderFile is one utterance of a folder: its audio file, transcript file and speaker."""

    audio: Path
    transcript: Path | None
    speaker: str

    def lines(self) -> list[list[str]] | None:
        """Read the transcript's tokens by line, or return None if it is absent or unreadable.

        An unreadable transcript also gets a warning.
        """
        if self.transcript is None:
            return None
        try:
            text = read_text(self.transcript)
        except NoiseCompError as error:
            log.warning("%s", error)
            return None
        if any("\udc80" <= letter <= "\udcff" for letter in text):
            log.warning("%s is not UTF-8, so some words may be unknown", self.transcript)
        return list(map(fields, text.split("\n")))


def read_audio_folder(path: Path) -> dict[str, FolderFile]:
    """Find the audio files under `path`, and return them by utterance key.

    The key is the file's name without its suffix. The speaker's name goes in front where Kaldi
    would need that: if keys would repeat, or would not sort in the order of their speakers.
    """
    files = list(_files(Path(os.path.abspath(path))))
    keys = [_key(file.audio.stem) for file in files]
    speakers = [
        encode(file.speaker)
        for _, file in sorted(zip(map(encode, keys), files, strict=True), key=lambda pair: pair[0])
    ]
    if len(set(keys)) < len(keys) or speakers != sorted(speakers):
        keys = [f"{file.speaker}-{key}" for key, file in zip(keys, files, strict=True)]
    by_utterance: dict[str, FolderFile] = {}
    for key, file in zip(keys, files, strict=True):
        if by_utterance.setdefault(key, file) is not file:
            raise NoiseCompError(
                f"{by_utterance[key].audio} and {file.audio} would both be the utterance '{key}'. "
                "Rename one."
            )
    return by_utterance


def _files(root: Path) -> Iterator[FolderFile]:
    """Yield each recording under `root`, with its subfolder as speaker, skipping hidden files."""
    seen = set()
    for directory, subfolders, names in os.walk(root, followlinks=True):
        seen.add(os.path.realpath(directory))
        subfolders[:] = [
            name
            for name in sorted(subfolders)
            if not name.startswith((".", "__MACOSX"))
            and os.path.realpath(Path(directory, name)) not in seen
        ]
        by_stem: dict[str, dict[str, Path]] = {}
        for file in (Path(directory, name) for name in sorted(names) if name[0] != "."):
            by_stem.setdefault(file.stem, {})[file.suffix.lower()] = file
        speaker = _key("-".join(Path(directory).relative_to(root).parts) or root.name)
        for by_suffix in by_stem.values():
            if audio := [by_suffix[suffix] for suffix in _AUDIO if suffix in by_suffix]:
                for other in audio[1:]:
                    log.warning("taking %s, and not %s beside it", audio[0], other.name)
                yield FolderFile(
                    audio[0], next(filter(None, map(by_suffix.get, _TRANSCRIPTS)), None), speaker
                )


def _key(name: str) -> str:
    """Turn a name into a Kaldi key, which has no white space and is not empty."""
    return "_".join(name.split()) or "_"
