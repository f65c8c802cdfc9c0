"""This task lists a corpus's audio, its files without a partner and its unknown words."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from kaldi_noisecomp.alignment.lexicon.opening import check_not_swapped, open_lexicon, words_of
from kaldi_noisecomp.alignment.transcripts import Transcript, read_transcripts, unknown_words
from kaldi_noisecomp.base.errors import NoiseCompError, printable
from kaldi_noisecomp.base.progress import progress
from kaldi_noisecomp.io.audio.samples import AudioFormat
from kaldi_noisecomp.io.data.audio_selection import problem_with
from kaldi_noisecomp.io.data.data_dir import DataDir, read_data_dir
from kaldi_noisecomp.model.directory.loading import open_model_dir
from kaldi_noisecomp.model.directory.options import ModelOptions

from .options import CheckOptions

_Section = tuple[str, Sequence[str]]


def check(
    path: Path,
    lang: Path | None,
    model: Path | None,
    options: CheckOptions,
    model_options: ModelOptions,
) -> str:
    """Return the report. It computes no features, but decodes audio that could fail midway."""
    data = read_data_dir(path, os.path.lexists(path / "wav.scp"), options)
    entries = _entries(lang, model, model_options, data) if lang else None
    transcripts, faults = read_transcripts(data, entries or (), options.exact_words)
    formats, unusable = _formats(data, options.quick)
    too_long: dict[str, str] = {}
    for key, transcript in transcripts.items():
        span = data.audio.get(key)
        audio = formats.get(span.name) if span else None
        if fault := transcript.fault(span.seconds(audio) if span and audio else math.inf):
            (too_long if transcript.words else faults)[key] = fault
    problems: list[_Section] = [
        ("Unusable audio", unusable),
        ("Without a transcript", [f"{_name(data, key)}: {why}" for key, why in faults.items()]),
        ("Too long a transcript", [f"{_name(data, key)}: {why}" for key, why in too_long.items()]),
        ("Not used", list(_unused(data))),
        ("Unknown words", [] if entries is None else list(_unknown(data, transcripts))),
    ]
    words = sum(len(transcript.words) for transcript in transcripts.values())
    lines = [f"{len(data.utterances)} utterances, {len(data.speakers)} speakers, {words} words"]
    for title, items in [("Audio", list(_kinds(formats.values()))), *problems]:
        lines += [f"\n{title}:", *(f"  {printable(item)}" for item in items)] * bool(items)
    counts = [f"{title.lower()}: {len(items)}" for title, items in problems if items]
    lines.append(f"\n{'; '.join(counts).capitalize() or 'No problems were found'}.")
    if options.quick:
        lines.append("Damage within FLAC, Ogg and floating-point audio was not looked for.")
    if entries is None:
        lines.append("The words were not looked up. Pass a dictionary for that.")
    return "\n".join(lines)


def _entries(
    lang: Path, model: Path | None, options: ModelOptions, data: DataDir
) -> Collection[str]:
    """Return the dictionary's words, and with a `model` only those that it can say."""
    if not model:
        return words_of(lang)
    check_not_swapped(lang, model)
    model_dir = open_model_dir(model, options, data, lang if lang.is_dir() else None, False)
    return open_lexicon(lang, model_dir).entries


def _formats(data: DataDir, is_quick: bool) -> tuple[dict[str, AudioFormat], list[str]]:
    """Return the format of each readable recording, and what is wrong with any audio."""
    formats: dict[str, AudioFormat | None] = {}
    unusable = []
    for span in progress(data.audio.values(), len(data.audio), "checking", "utterance"):
        if span.name not in formats:
            try:
                formats[span.name] = span.format(is_verified=not is_quick)
            except NoiseCompError as error:
                formats[span.name] = None
                unusable.append(str(error))
        if (audio := formats[span.name]) and (problem := problem_with(span, audio, 0)):
            unusable.append(f"{span.place or span.name}: {problem}")
    return {name: audio for name, audio in formats.items() if audio}, unusable


def _kinds(formats: Iterable[AudioFormat]) -> Iterator[str]:
    """Yield a line for each combination of a sample rate and a number of channels."""
    seconds = defaultdict(list)
    for audio in formats:
        seconds[audio.rate, audio.channels].append(audio.seconds)
    for (rate, channels), lengths in sorted(seconds.items()):
        kind = f"{rate} Hz, {channels} channel{'s' * (channels > 1)}"
        yield f"{kind}: {len(lengths)} recordings, {sum(lengths) / 60:.1f} minutes"


def _unused(data: DataDir) -> Iterator[str]:
    """Yield the files of a folder, or the lines of `text`, that belong to no utterance."""
    yield from (f"{file}: {reason}" for file, reason in data.unused.items())
    if not data.folder:
        for key in sorted((data.transcripts() or {}).keys() - set(data.utterances)):
            yield f"{data.path / 'text'}: '{key}' has no audio or features"


def _unknown(data: DataDir, transcripts: Mapping[str, Transcript]) -> Iterator[str]:
    """Yield each unknown word with its count and its first place, the most frequent first."""
    places: dict[str, str] = {}
    for key, transcript in transcripts.items():
        for word, _ in transcript.words:
            places.setdefault(word, key)
    for word, count in unknown_words(transcripts).items():
        yield f"{word}  {count}, as in {_name(data, places[word])}"


def _name(data: DataDir, key: str) -> str:
    return str(data.folder[key].file.audio) if data.folder else key
