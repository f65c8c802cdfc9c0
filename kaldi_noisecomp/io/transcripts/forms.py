"""This module is the one place that recognises a transcript's form.

A form that is unambiguous is read, and what is no speech is taken out of it. Any other is named.
Either way the caller gets a `Form` to tell the user of. Lines keep their numbers.
"""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError, printable

from . import chat, columns, labels, markup, subtitles, timestamps
from .form import Form, Rule

log = logging.getLogger(__name__)

_UNREADABLE = (
    (r"\{\\rtf", "rich text (RTF)", "Save it as plain text"),
    (r"<\?xml|<!doctype|<html|<tt\b|<sami", "XML or HTML", "Export a TextGrid, SRT or plain text"),
    (r'(file type = )?"(ooTextFile|Praat chrono)', "a TextGrid", "Give it the suffix .TextGrid"),
    (r"\[Script Info\]", "SubStation subtitles", "Convert them to SRT"),
    (r"#!MLF!#", "a master label file of HTK", "Give each recording a file of its own"),
)
_WITHIN_LINES: tuple[Rule, ...] = (
    markup.without_tags,
    timestamps.without_timestamps,
    labels.without_speaker_labels,
    markup.without_pause_marks,
    markup.with_stray_brackets_named,
    markup.with_remarks_named,
)
_OF_A_FILE: tuple[Rule, ...] = (
    chat.utterances_of,
    columns.words_of_timed_labels,
    columns.text_column,
)


class Spoken(NamedTuple):
    """Spoken has a transcript's lines with nothing but their words, and the forms that it had."""

    lines: list[str]
    forms: list[Form]


def spoken_in_file(text: str, path: Path) -> Spoken:
    """Read the text of a whole file. Each cue of subtitles counts as one line."""
    _refuse_unreadable(text, path)
    if subtitles.is_subtitles(text, path):
        cues = Spoken(subtitles.cues_of(text, path), [subtitles.FORM])
        return _after(_WITHIN_LINES, cues, path)
    lines = Spoken(text.split("\n"), [])
    return _after((columns.without_own_name(path.stem), *_OF_A_FILE, *_WITHIN_LINES), lines, path)


def spoken_in_labels(texts: Sequence[str], path: Path) -> Spoken:
    """Read the labels of a TextGrid, each as one line."""
    return _after(_WITHIN_LINES, Spoken(list(texts), []), path)


def forms_in_words(by_file: Mapping[Path, Sequence[Form]]) -> dict[str, Form]:
    """Return a sentence on each form that any of the files has, with its first example."""
    found: dict[str, list[tuple[Path, Form]]] = {}
    for file, forms in by_file.items():
        for form in forms:
            found.setdefault(form.name, []).append((file, form))
    sentences = {}
    for (file, form), *others in found.values():
        who = f"{len(others) + 1} transcripts, such as {file}, have" if others else f"{file} has"
        example = f", as in '{' '.join(form.example.split())[:60]}'" * bool(form.example)
        sentences[printable(f"{who} {form.name}{example}; {form.treatment}")] = form
    return sentences


def log_forms(by_file: Mapping[Path, Sequence[Form]]) -> None:
    for sentence, form in forms_in_words(by_file).items():
        log.log(logging.INFO if form.is_certain else logging.WARNING, "%s", sentence)


def _after(rules: Sequence[Rule], spoken: Spoken, path: Path) -> Spoken:
    lines, forms = spoken
    for rule in rules:
        try:
            if found := rule(lines):
                lines, forms = found[0], [*forms, found[1]]
        except NoiseCompError as error:
            raise NoiseCompError(f"{path} {error}") from error
    return Spoken(lines, forms)


def _refuse_unreadable(text: str, path: Path) -> None:
    for pattern, name, remedy in _UNREADABLE:
        if re.match(pattern, text.lstrip(), re.IGNORECASE):
            raise NoiseCompError(f"{path} is {name}, and not plain text. {remedy}.")
    with suppress(ValueError, RecursionError):
        if re.match(r'\s*[\[{]\s*["{\[]', text) and json.loads(text):
            raise NoiseCompError(f"{path} is JSON. Export its words as SRT or as plain text.")
