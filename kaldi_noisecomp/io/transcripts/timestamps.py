"""This module takes timestamps out of running text, and leaves times of day in it."""

from __future__ import annotations

import re

from .form import Form, Found

_SHORT = r"\d{1,3}:[0-5]\d"
_LONG = rf"{_SHORT}(?::[0-5]\d(?:[-.,:]\d{{1,3}})?|[.,]\d{{1,3}})"
_TO = r"[^\S\n]*(?:-->|->|[-–—,])[^\S\n]*"
_ANY = rf"(?:{_LONG}|{_SHORT}|\d+\.\d+ ?s?)"
_CERTAIN = re.compile(
    rf"[\[(<{{#][^\S\n]*(?:{_ANY}{_TO}{_ANY}|{_LONG}|{_SHORT}|\d+\.\d+ ?s)[^\S\n]*[])>}}#]"
    rf"|<\|[\d.]+\|>|\[\d+\.\d+\]|(?<![\w:]){_LONG}(?:{_TO}{_LONG})?(?![\w:])"
    rf"|^[^\S\n]*{_SHORT}(?:{_TO}{_SHORT})?[^\S\n]*$"
)
_LEADING = re.compile(rf"^\s*{_SHORT}(?:{_TO}{_SHORT})?(?![\w:])(?! ?[ap]\.?m\b)", re.IGNORECASE)
_HEADING = re.compile(
    rf"^\s*((?:[^\W\d][\w.'-]* ){{0,2}}[\w.'-]+)\s+\(?(?:{_LONG}|{_SHORT})\)?\s*$"
)


def without_timestamps(lines: list[str]) -> Found:
    """Take out what can only be a timestamp, and minutes and seconds that head several lines."""
    patterns = [_CERTAIN, *[_LEADING] * (sum(bool(_LEADING.match(line)) for line in lines) > 1)]
    headings = {n for n, line in enumerate(lines) if _is_heading(line)}
    headings = headings if len(headings) > 1 else set()
    examples, kept = [lines[number] for number in sorted(headings)], []
    for number, line in enumerate(lines):
        for pattern in patterns:
            examples += pattern.findall(line)
            line = pattern.sub(" ", line)
        kept.append("" if number in headings else line)
    return (kept, Form("timestamps", "they are not aligned", examples[0])) if examples else None


def _is_heading(line: str) -> bool:
    """Tell whether a line has only a speaker's name and a time, as automatic services write it."""
    match = _HEADING.match(line)
    return match is not None and all(
        word[0].isupper() or word.isdigit() for word in match[1].split()
    )
