"""This module takes tags and marks of pauses out of lines, and names doubtful brackets."""

from __future__ import annotations

import html
import re

from .form import Form, Found

_TAGS = "b|i|u|s|c|v|p|br|em|strong|font|span|div|ruby|lang|h[1-6]|speak|break|sub|sup"
_MARKUP = re.compile(
    r"<rt>[^<>]*</rt>"  # a reading aid, which says the same words again
    rf"|</?(?:{_TAGS})(?:\.[\w.-]+)?(?: +[\w-]+=[^<>]*| ?/)?>|<(?:v|lang)(?:\.[\w.-]+)? [^<>]*>"
    r"|\{\\[^{}]*\}|^#{1,6} (?=\w)",
    re.IGNORECASE,
)
_PAIR = re.compile(r"<([A-Za-z][\w:-]*)(?: [^<>]*)?>(?=[^<>]*</\1>)|</[A-Za-z][\w:-]*>")
_BREAK = re.compile(r"</?(br|p|div|break)\b", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:[a-zA-Z]{2,8}|#\d{2,6}|#x[0-9a-fA-F]{2,5});")
_PAUSE = re.compile(r"\((?:\d*\.\d+|\.{1,3})\)")
_DRAWN_OUT = re.compile(r"(?<=[^\W\d])::+")
_COMMENT = re.compile(r"\(\(([^()]+)\)\)")
_CLOSED = re.compile(r"(?<!\[)\[+[^\][]*\]+|(?<!\{)\{+[^{}]*\}+|<[^<>]*>|［[^［］]*］|【[^【】]*】")
_STRAY = re.compile(r"[\[{［【]\S{0,30}|<[^\W\d]\S{0,30}|\S{0,30}[\]}］】]")
_REMARK = re.compile(r"(?<!\S)\([^\W\d]+(?: [^\W\d]+){0,2}\)")
_LONGEST_NOTE = 8  # in words


def without_tags(lines: list[str]) -> Found:
    """Take out the tags of HTML and of subtitles, and put characters in place of entities."""
    matches = (one.search(line) for line in lines for one in (_MARKUP, _PAIR, _ENTITY))
    if not (example := next(filter(None, matches), None)):
        return None
    kept = [_MARKUP.sub(lambda tag: " " * bool(_BREAK.match(tag[0])), line) for line in lines]
    kept = [_ENTITY.sub(lambda name: html.unescape(name[0]), _PAIR.sub("", one)) for one in kept]
    return kept, Form("markup", "it is not aligned", example[0], is_certain=True)


def without_pause_marks(lines: list[str]) -> Found:
    """Take out Jefferson's timed pauses and lengthenings, and make his comments notes."""
    matches = (one.search(line) for line in lines for one in (_PAUSE, _DRAWN_OUT, _COMMENT))
    if not (example := next(filter(None, matches), None)):
        return None
    kept = [_COMMENT.sub(r"[\1]", _DRAWN_OUT.sub("", _PAUSE.sub(" ", line))) for line in lines]
    return kept, Form("marks of pauses or of manner", "they are not aligned as words", example[0])


def with_stray_brackets_named(lines: list[str]) -> Found:
    """Name a bracket without a partner. A note too long to be one has lost two, and is opened."""
    kept = [_CLOSED.sub(_opened_if_long, line) for line in lines]
    strays = (_STRAY.search(_CLOSED.sub(" ", line)) for line in lines)
    examples = [stray[0] for stray in strays if stray]
    examples += [next(filter(_is_long, _CLOSED.findall(line)), "") for line in lines]
    if not any(examples):
        return None
    name = f"a bracket that is not closed within {_LONGEST_NOTE} words"
    treatment = "the words beside it are aligned as speech, so close it if they are a note"
    return kept, Form(name, treatment, next(filter(None, examples)))


def with_remarks_named(lines: list[str]) -> Found:
    if not (example := next(filter(None, map(_REMARK.search, lines)), None)):
        return None
    treatment = "they are aligned as speech, so put a note that nobody says in [square brackets]"
    return lines, Form("words in round brackets", treatment, example[0])


def _is_long(note: str) -> bool:
    return len(note.split()) > _LONGEST_NOTE


def _opened_if_long(note: re.Match[str]) -> str:
    return f" {note[0].strip('[]{}<>［］【】')} " if _is_long(note[0]) else note[0]
