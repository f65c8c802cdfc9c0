"""This module reads Kaldi's data directories, and writes their speaker files."""

from __future__ import annotations

import logging
import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError, printable
from kaldi_noisecomp.io.audio.copies import forget_copies
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.scratch import Scratch
from kaldi_noisecomp.io.files.text import Line, encode, fields, read_keyed_lines, warn_if_not_utf8
from kaldi_noisecomp.io.kaldi.tables import archive_of
from kaldi_noisecomp.io.transcripts.form import Form
from kaldi_noisecomp.io.transcripts.forms import log_forms

from .audio_folder import Folder, FolderUtterance, read_audio_folder
from .options import CorpusOptions, SpeakerOptions

log = logging.getLogger(__name__)

_FILES = (
    "feats.scp", "cmvn.scp", "wav.scp", "segments", "utt2spk", "spk2utt", "text", "spk2warp",
    "utt2warp",
)  # fmt: skip
_UNUSED_SHOWN = 10

Lines = dict[str, list[list[str]]]
"""By utterance, the tokens of each line of its transcript. Kaldi's `text` has one line for each."""


class Written(NamedTuple):
    """Written has the transcripts by file, why other utterances have none, and any forms."""

    by_file: dict[Path, Lines]
    faults: dict[str, str]
    forms: dict[Path, list[Form]]


@dataclass(frozen=True)
class DataDir:
    """A DataDir is the index of a data directory: it says where the features or the audio are.

    Speakers and utterances are in Kaldi's (byte) order.
    """

    path: Path
    speakers: dict[str, list[str]]
    features: dict[str, Line]
    """Lines of `feats.scp`; empty where the features are to be computed from `audio`."""
    audio: dict[str, AudioSpan]
    cmvn: dict[str, Line]
    scratch: Scratch | None = None
    """Holds the audio where that was enhanced for this run alone."""
    folder: dict[str, FolderUtterance] = field(default_factory=dict)
    """By utterance, where this is a plain folder of audio and no Kaldi directory."""
    skipped: dict[str, str] = field(default_factory=dict)
    """The utterances that were taken out of `audio`, each with the cause."""
    unused: dict[Path, str] = field(default_factory=dict)
    """The files of a plain folder that belong to no utterance, each with the reason."""

    @property
    def utterances(self) -> list[str]:
        return sorted(self.features or self.audio, key=encode)

    @property
    def files(self) -> list[str | Path]:
        """List every file that the directory is made of or points to, and its folders."""
        archives = {archive_of(line) for line in [*self.features.values(), *self.cmvn.values()]}
        recordings = {span.name for span in self.audio.values()}
        transcripts = filter(None, {one.file.transcript for one in self.folder.values()})
        folders = {self.path, *(one.file.audio.parent for one in self.folder.values())}
        own = (self.path / name for name in _FILES)
        return [*own, *archives, *recordings, *transcripts, *folders]

    @cached_property
    def whole(self) -> DataDir:
        """Return the directory that this one was split from, or this one if it is no job's share.

        What is decided from the whole directory does not depend on the number of jobs.
        """
        parent = split_parent(self.path)
        index = "feats.scp" if self.features else "wav.scp"
        has_whole = parent is not None and (parent / index).exists()
        return read_data_dir(parent, not self.features) if parent and has_whole else self

    def written(self) -> Written:
        """Return the transcripts' spoken words. Only scoring, aligning and copying may see them."""
        written = Written({}, {}, {})
        by_file = written.by_file
        by_audio: dict[Path, list[str]] = {}
        for key, utterance in self.folder.items():
            by_audio.setdefault(utterance.file.audio, []).append(key)
        for keys in by_audio.values():
            file = self.folder[keys[0]].file
            name = file.transcript or self.path
            try:
                lines, written.forms[name] = file.spoken()
            except NoiseCompError as error:
                written.faults.update(dict.fromkeys(keys, str(error)))
                continue
            tokens = list(map(fields, lines))
            shares = [[line] for line in tokens] if file.grid else [tokens]
            by_file[name] = dict(zip(keys, shares, strict=True))
        if not self.folder and os.path.lexists(text := self.path / "text"):
            by_file[text] = {k: [fields(line.value)] for k, line in read_keyed_lines(text).items()}
        return written

    def transcripts(
        self, read: Callable[[Path, Lines], Lines] | None = None
    ) -> dict[str, list[str]] | None:
        """Return each utterance's tokens, or None if there are none. Warn of unreadable files.

        `read` may respell the lines of each file of a folder.
        """
        by_file, faults, forms = self.written()
        log_forms(forms)
        for fault in sorted({faults[key] for key in faults if self.folder[key].file.transcript}):
            log.warning("%s", fault)
        transcripts: dict[str, list[str]] = {}
        for file, table in by_file.items():
            if self.folder and read:
                table = read(file, table)
            elif self.folder:
                warn_if_not_utf8(tokens_of(table), file)
            transcripts |= {key: list(chain.from_iterable(lines)) for key, lines in table.items()}
        return transcripts if by_file else None


def tokens_of(table: Lines) -> Iterator[str]:
    return (token for lines in table.values() for line in lines for token in line)


def read_data_dir(
    directory: str | os.PathLike[str], audio: bool = False, options: SpeakerOptions | None = None
) -> DataDir:
    """Index a data directory or a plain folder; with `audio`, by its audio even if it has features.

    Options that choose a channel imply `audio`.
    """
    options = options or SpeakerOptions()
    channel = options.audio_channel if isinstance(options, CorpusOptions) else -1
    data = _index(Path(directory), audio or channel >= 0, options)
    if options.speaker_characters and not data.folder:
        raise NoiseCompError(
            f"--speaker-characters is for a folder of audio, but {data.path} is a Kaldi data "
            "directory. Name the speakers in its utt2spk."
        )
    if options.tiers and not any(one.file.grid or one.file.fault for one in data.folder.values()):
        log.warning("--tiers has no effect, as no transcript of %s is a TextGrid", data.path)
    if channel < 0:
        return data
    # As in Kaldi, a segment's own channel wins. That of a tier is only a guess.
    chosen = (key for key, span in data.audio.items() if data.folder or span.channel < 0)
    return replace(
        data, audio=data.audio | {k: replace(data.audio[k], channel=channel) for k in chosen}
    )


def _index(path: Path, audio: bool, options: SpeakerOptions) -> DataDir:
    if os.path.isfile(path):
        raise NoiseCompError(
            f"{path} is a file, but the data must be a directory. Pass a folder of recordings, "
            "even for one recording, or a Kaldi data directory."
        )
    if not path.is_dir():
        raise NoiseCompError(f"the data directory {path} does not exist. Check the path.")
    features, spans, cmvn = {}, {}, {}
    if not audio and os.path.lexists(path / "feats.scp"):
        index, features = "feats.scp", read_keyed_lines(path / "feats.scp")
        # Statistics beside a wav.scp alone belong to features that are gone.
        if os.path.lexists(path / "cmvn.scp"):
            cmvn = read_keyed_lines(path / "cmvn.scp")
    elif os.path.lexists(path / "wav.scp"):
        index, spans = "wav.scp", _read_audio(path)
    elif not any(os.path.lexists(path / name) for name in _FILES):
        return _of_folder(path, read_audio_folder(path, options))
    else:
        wanted = "no wav.scp" if audio else "neither feats.scp nor wav.scp"
        raise NoiseCompError(
            f"{path} has {wanted}. Pass a Kaldi data directory, or a folder of audio."
        )
    utterances = sorted(features or spans, key=encode)
    if not utterances:
        raise NoiseCompError(f"{path / index} lists no utterances. Make it again.")
    return DataDir(path, _read_speakers(path, utterances), features, spans, cmvn)


def _of_folder(path: Path, folder: Folder) -> DataDir:
    """Index a plain folder, and warn of the files that it holds in vain."""
    utterances, unused = folder
    reasons = [f"{file} is not used, as {reason}" for file, reason in unused.items()]
    if not utterances:
        raise NoiseCompError(
            f"{path} has neither feats.scp nor wav.scp nor audio files"
            f"{''.join(f' ({reason})' for reason in reasons[:1])}. "
            "Pass a Kaldi data directory, or a folder of audio."
        )
    for reason in reasons[:_UNUSED_SHOWN]:
        log.warning("%s", printable(reason))
    if len(reasons) > _UNUSED_SHOWN:
        log.warning(
            "%d files are not used in all; 'kaldi-noisecomp check' lists them", len(reasons)
        )
    speakers = _by_speaker({key: utterances[key].speaker for key in sorted(utterances, key=encode)})
    spans = {key: utterance.span for key, utterance in utterances.items()}
    return DataDir(path, speakers, {}, spans, {}, folder=utterances, unused=unused)


def split_parent(path: Path) -> Path | None:
    """Return `data` for a job's directory such as `data/split4/1`, and None for any other."""
    parent = Path(os.path.abspath(path)).parent
    if not re.fullmatch(r"split[0-9]+(utt|reco)?", parent.name):
        return None
    return Path(os.path.normpath(path / ".." / ".."))


def config_directories(path: Path) -> list[Path]:
    """List where a data directory may keep its feature configuration: `conf`, then its parent's.

    Only a job's directory, such as `data/split4/1`, has such a parent.
    """
    return [directory / "conf" for directory in (path, split_parent(path)) if directory]


def write_speaker_files(data: DataDir, path: Path, outputs: Outputs) -> None:
    """Write `utt2spk`, `spk2utt` and `text` for a copy of `data`, sorted as Kaldi requires."""
    speaker_of = {key: [name] for name, keys in data.speakers.items() for key in keys}
    tables = {"utt2spk": speaker_of, "spk2utt": data.speakers}
    if (transcripts := data.transcripts()) is not None:
        tables["text"] = {key: words for key, words in transcripts.items() if key in speaker_of}
    for name, table in tables.items():
        lines = (" ".join([key, *table[key]]) + "\n" for key in sorted(table, key=encode))
        outputs.write(path / name, "".join(lines))


def _read_speakers(path: Path, utterances: list[str]) -> dict[str, list[str]]:
    """Return each speaker's utterances, from `utt2spk` or else `spk2utt`."""
    speaker_of: dict[str, str] = {}
    if os.path.lexists(index := path / "utt2spk"):
        for key, line in read_keyed_lines(index).items():
            if len(fields(line.value)) != 1:
                raise NoiseCompError(f"{line.place}: expected 'utterance speaker'. Correct it.")
            speaker_of[key] = line.value
    elif os.path.lexists(index := path / "spk2utt"):
        for speaker, line in read_keyed_lines(index).items():
            for key in fields(line.value):
                if key in speaker_of:
                    raise NoiseCompError(f"{line.place}: duplicate key '{key}'. Keep one.")
                speaker_of[key] = speaker
    else:
        log.warning("%s has no utt2spk; taking each utterance as its own speaker", path)
        speaker_of = {key: key for key in utterances}
    for key in utterances:
        if key not in speaker_of:
            raise NoiseCompError(
                f"{index} has no speaker for utterance '{key}'. Run utils/fix_data_dir.sh."
            )
    if absent := len(speaker_of) - len(utterances):
        log.warning("%d utterances in %s have no features or audio and are left out", absent, index)
    return _by_speaker({key: speaker_of[key] for key in utterances})


def _by_speaker(speaker_of: dict[str, str]) -> dict[str, list[str]]:
    speakers: dict[str, list[str]] = {}
    for key, speaker in speaker_of.items():
        speakers.setdefault(speaker, []).append(key)
    return {speaker: speakers[speaker] for speaker in sorted(speakers, key=encode)}


def _read_audio(path: Path) -> dict[str, AudioSpan]:
    """Return each utterance's span of audio, from `wav.scp` and any `segments`."""
    forget_copies()
    recordings = read_keyed_lines(path / "wav.scp")
    if not os.path.lexists(path / "segments"):
        return {k: AudioSpan(x.value, x.place, is_in_corpus=True) for k, x in recordings.items()}
    spans = read_segments(path / "segments")
    if recordings and not spans:
        raise NoiseCompError(
            f"{path / 'segments'} lists no utterances. Make it again, or remove it if each "
            "recording is one utterance."
        )
    for key, span in spans.items():
        if span.recording not in recordings:
            raise NoiseCompError(
                f"{span.place}: wav.scp has no recording '{span.recording}'. "
                "Run utils/fix_data_dir.sh."
            )
        spans[key] = replace(span, name=recordings[span.recording].value, is_in_corpus=True)
    return spans


def read_segments(path: Path) -> dict[str, AudioSpan]:
    """Read a `segments` file as spans by utterance, which name their recording but no file yet."""
    spans = {}
    for key, line in read_keyed_lines(path).items():
        try:
            recording, first, last, *rest = fields(line.value)
            start, end, (channel,) = float(first), float(last), map(int, rest or ["-1"])
            is_ordered = start < end < math.inf or end == -1 <= start
            if start < 0 or (rest and channel < 0) or not is_ordered:
                raise ValueError
        except ValueError:
            raise NoiseCompError(
                f"{line.place}: expected 'utterance recording start end', with start before end."
            ) from None
        spans[key] = AudioSpan("", line.place, start, end, channel, recording)
    return spans
