"""This module writes the files of a copy of a data directory whose audio is replaced."""

from __future__ import annotations

import logging
import os
import re
from pathlib import Path

from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import encode, read_keyed_lines, read_text

from .audio_folder import AUDIO_SUFFIXES
from .data_dir import DataDir, config_directories, write_speaker_files

log = logging.getLogger(__name__)

_OF_THE_OLD_SOUND = ("feats.scp", "cmvn.scp", "vad.scp", "segments")
_BY_RECORDING = re.compile(r"reco2.*|(.*\.)?(stm|ctm|rttm|uem)")
_BY_KEY = re.compile(r"(utt|spk|reco)2.*")
_OF_A_DATA_DIR = re.compile(rf"{_BY_RECORDING.pattern}|{_BY_KEY.pattern}|text|glm|frame_shift")
_BULK = (".ark", ".scp", *AUDIO_SUFFIXES)
_CHANNEL_OPTION = re.compile(r"(?<!\S)--channel=[ \t]*-?[0-9]+", re.IGNORECASE)


def write_audio_index(data: DataDir, out: Path, outputs: Outputs) -> set[str]:
    """Write `wav.scp`, and `segments` if needed, for mono audio. Return the files' names."""
    spans = data.audio.items()
    tables = {"wav.scp": {span.recording or key: span.name for key, span in spans}}
    if any(span.recording for _, span in spans):
        tables["segments"] = {key: f"{s.recording} {s.start} {s.end}" for key, s in spans}
    for name, table in tables.items():
        outputs.write(out / name, "".join(f"{k} {table[k]}\n" for k in sorted(table, key=encode)))
    return set(tables)


def copy_data_files(
    data: DataDir,
    out: Path,
    written: set[str],
    config: Path | None,
    outputs: Outputs,
    keeps_recordings: bool = False,
) -> None:
    """Copy to `out` the files of `data` that still hold for the new audio, and remove stale ones.

    The files that the caller has `written` are left alone. `config` is the feature configuration
    that chose the channel; its copy loses `--channel`, as the new audio has only one.
    """
    write_speaker_files(data, out, outputs)
    written = (
        written | {"utt2spk", "spk2utt"} | ({"text"} if data.transcripts() is not None else set())
    )
    recordings = {span.recording for span in data.audio.values()} - {""}
    keys, was_cut = {*data.audio, *data.speakers, *recordings}, recordings and not keeps_recordings
    for file in [] if data.folder else sorted(filter(Path.is_file, data.path.iterdir())):
        if file.name in written or not _may_hold(file):
            continue
        if was_cut and _BY_RECORDING.fullmatch(file.name):
            log.warning("%s is left out: it is by recording, and those have changed", file)
            continue
        outputs.write(out / file.name, _kept(file, keys))
        written.add(file.name)
    for file in out.iterdir() if out.is_dir() else ():
        is_stale = file.name in _OF_THE_OLD_SOUND or _OF_A_DATA_DIR.fullmatch(file.name)
        if is_stale and file.name not in written and not file.is_dir():
            outputs.remove(file)
    _copy_configurations(data, out, config, outputs)


def _may_hold(file: Path) -> bool:
    """Say whether a file may still hold for new audio: it is not hidden, audio or features."""
    is_bulk = file.suffix.lower() in _BULK
    return not (is_bulk or file.name in _OF_THE_OLD_SOUND or file.name.startswith("."))


def _kept(file: Path, keys: set[str]) -> bytes | str:
    """Return a file's content, less any table lines of skipped utterances and speakers."""
    if _BY_KEY.fullmatch(file.name):
        lines = read_keyed_lines(file)
        if not keys.issuperset(lines):
            return "".join(f"{key} {line.value}\n" for key, line in lines.items() if key in keys)
    return file.read_bytes()


def _copy_configurations(data: DataDir, out: Path, config: Path | None, outputs: Outputs) -> None:
    """Copy the data directory's `conf` folder, and any `config` that chooses a channel.

    The copies lose their `--channel` option.
    """
    directory = next(filter(os.path.isdir, config_directories(data.path)), None)
    files = {file.name: file for file in directory.iterdir() if file.is_file()} if directory else {}
    if config is not None and _CHANNEL_OPTION.search(read_text(config)):
        files.setdefault(config.name, config)
    for name, file in sorted(files.items()):
        content: bytes | str = file.read_bytes()
        if file.suffix == ".conf" and _CHANNEL_OPTION.search(text := read_text(file)):
            content = _CHANNEL_OPTION.sub("", text)
        outputs.write(out / "conf" / name, content)
