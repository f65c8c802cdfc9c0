"""A folder of audio files, with a transcript beside each and a subfolder for each speaker."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import NoiseCompError
from ..files.text import encode, fields, read_text

log = logging.getLogger(__name__)

# Of files that differ only in these, the earliest is taken.
_AUDIO = (".wav", ".flac", ".aiff", ".aif", ".sph", ".ogg", ".opus", ".mp3")
_TRANSCRIPTS = (".lab", ".txt")


class FolderFile(NamedTuple):
    audio: Path
    transcript: Path | None
    speaker: str

    def tokens(self) -> list[str] | None:
        """None, with a warning, if the transcript cannot be read."""
        if self.transcript is None:
            return None
        try:
            text = read_text(self.transcript)
        except NoiseCompError as error:
            log.warning("%s", error)
            return None
        if any("\udc80" <= letter <= "\udcff" for letter in text):
            log.warning("%s is not UTF-8, so some words may be unknown", self.transcript)
        return fields(text)


def read_audio_folder(path: Path) -> dict[str, FolderFile]:
    """By utterance. That is the file's name, behind the speaker's where Kaldi would need that."""
    files = list(_files(Path(os.path.abspath(path))))
    keys = [_key(file.audio.stem) for file in files]
    speakers = [
        encode(file.speaker)
        for _, file in sorted(zip(map(encode, keys), files, strict=True), key=lambda pair: pair[0])
    ]
    if len(set(keys)) < len(keys) or speakers != sorted(speakers):
        keys = [f"{file.speaker}-{key}" for key, file in zip(keys, files, strict=True)]
    found: dict[str, FolderFile] = {}
    for key, file in zip(keys, files, strict=True):
        if found.setdefault(key, file) is not file:
            raise NoiseCompError(
                f"{found[key].audio} and {file.audio} would both be the utterance '{key}'. "
                "Rename one."
            )
    return found


def _files(root: Path) -> Iterator[FolderFile]:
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
        for own in by_stem.values():
            if audio := [own[suffix] for suffix in _AUDIO if suffix in own]:
                for other in audio[1:]:
                    log.warning("taking %s, and not %s beside it", audio[0], other.name)
                yield FolderFile(
                    audio[0], next(filter(None, map(own.get, _TRANSCRIPTS)), None), speaker
                )


def _key(name: str) -> str:
    return "_".join(name.split()) or "_"
