"""This module makes a recording of each transcript that has no audio, so that the page lists it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from kaldi_noisecomp.alignment.recordings import Recording, Segment
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.decoding.text.spelling import Speller
from kaldi_noisecomp.io.data.audio_folder import NO_AUDIO, FolderFile
from kaldi_noisecomp.io.data.data_dir import DataDir

WITHOUT_AUDIO = "this transcript has no audio of the same name"


def orphans_of(data: DataDir) -> Iterator[tuple[Recording, Transcript]]:
    """Yield the transcripts of a folder, or the lines of `text`, that belong to no utterance."""
    if data.folder:
        for path in (path for path, reason in data.unused.items() if reason == NO_AUDIO):
            file, lines = FolderFile(path, path, ""), []
            with suppress(NoiseCompError):  # it is listed all the same
                lines = file.spoken().lines
            yield _orphan(str(path), " ".join(lines).split(), file)
    else:
        texts = data.transcripts() or {}
        for key in sorted(texts.keys() - set(data.utterances)):
            yield _orphan(key, texts[key], None)


def _orphan(key: str, tokens: list[str], file: FolderFile | None) -> tuple[Recording, Transcript]:
    words, segment = Speller((), is_exact=True).words(tokens), Segment(0, key, "", "", 0)
    return Recording(key, key, [segment], 0, Path(), file), Transcript(words, [1] * len(words), {})
