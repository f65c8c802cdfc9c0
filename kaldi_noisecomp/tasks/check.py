"""This task lists a corpus's audio, its files without a partner and its unknown words."""

from __future__ import annotations

import math
import os
from collections import ChainMap, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from kaldi_noisecomp.alignment.lexicon.lexicon import Reading, Way, WordList
from kaldi_noisecomp.alignment.lexicon.opening import (
    check_not_swapped,
    open_lexicon,
    open_word_list,
)
from kaldi_noisecomp.alignment.wording import Wording
from kaldi_noisecomp.base.errors import NoiseCompError, printable
from kaldi_noisecomp.base.progress import progress
from kaldi_noisecomp.io.audio.samples import AudioFormat
from kaldi_noisecomp.io.data.audio_selection import problem_with
from kaldi_noisecomp.io.data.data_dir import DataDir, read_data_dir
from kaldi_noisecomp.io.transcripts.forms import forms_in_words
from kaldi_noisecomp.model.directory.loading import open_model_dir
from kaldi_noisecomp.model.directory.options import ModelOptions

from .options import CheckOptions

_Section = tuple[str, Sequence[str]]


class _NoWords:
    """This word list stands in where no dictionary is given."""

    def __init__(self) -> None:
        self.files, self.entries = list[Path](), set[str]()

    def ways(self, entry: str) -> list[Way]:
        return []


def check(
    path: Path,
    lang: Path | None,
    model: Path | None,
    options: CheckOptions,
    model_options: ModelOptions,
) -> str:
    """Return the report. It computes no features, but decodes audio that could fail midway."""
    data = read_data_dir(path, os.path.lexists(path / "wav.scp"), options)
    opener = _opener(lang, model, model_options, data)
    wording = Wording(
        data, lang or Path(), opener, options, options.guess_words == "true" and bool(lang)
    )
    transcripts, faults = wording.transcripts, wording.faults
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
        ("Unknown words", list(_unknown(data, wording)) if lang else []),
    ]
    words = sum(len(transcript.words) for transcript in transcripts.values())
    lines = [f"{len(data.utterances)} utterances, {len(data.speakers)} speakers, {words} words"]
    forms = forms_in_words(wording.forms)
    problems.insert(-1, ("Doubtful forms", [text for text in forms if not forms[text].is_certain]))
    certain = [text for text in forms if forms[text].is_certain]
    for title, items in [("Audio", list(_kinds(formats.values()))), ("Forms", certain), *problems]:
        lines += [f"\n{title}:", *(f"  {printable(item)}" for item in items)] * bool(items)
    counts = [f"{title.lower()}: {len(items)}" for title, items in problems if items]
    lines.append(f"\n{'; '.join(counts).capitalize() or 'No problems were found'}.")
    if options.quick:
        lines.append("Damage within FLAC, Ogg and floating-point audio was not looked for.")
    if not lang:
        lines.append("The words were not looked up. Pass a dictionary for that.")
    elif warning := wording.warning_of_unknown_words():
        lines.append(f"{warning[0].upper()}{warning[1:]}.")
    return "\n".join(lines)


def _opener(
    lang: Path | None, model: Path | None, options: ModelOptions, data: DataDir
) -> Callable[[Path], WordList]:
    """Return what opens a dictionary. With a `model`, that has only the words that it can say."""
    if not lang:
        return lambda _: _NoWords()
    if not model:
        return open_word_list
    check_not_swapped(lang, model)
    model_dir = open_model_dir(model, options, data, lang if lang.is_dir() else None, False)
    return partial(open_lexicon, model_dir=model_dir)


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


def _unknown(data: DataDir, wording: Wording[WordList]) -> Iterator[str]:
    """Yield each unknown word with its count, its first place and any guesses."""
    places: dict[str, str] = {}
    for key, transcript in wording.transcripts.items():
        for word in transcript.unknown:
            places.setdefault(word, key)
    guesses = ChainMap(*(share.guesses for _, share in wording.shares))
    for word, count in wording.unknown.items():
        ways = " | ".join(way for reading in guesses.get(word, ()) for way in _ways(reading))
        yield f"{word}  {count}, as in {_name(data, places[word])}" + f"; may be {ways}" * bool(
            ways
        )


def _ways(reading: Reading) -> list[str]:
    """List a word's guesses, or else the likeliest phones of a reading's pieces in turn."""
    if len(reading.pieces) == 1:
        return [" ".join(way.phones) for way in reading.pieces[0]]
    return [" ".join(phone for ways in reading.pieces for phone in ways[0].phones)]


def _name(data: DataDir, key: str) -> str:
    return str(data.folder[key].file.audio) if data.folder else key
