"""A recording's alignments as a Praat TextGrid."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from praatio import textgrid

from ..io.files.text import encode
from .recordings import Segment
from .results import AlignedUtterance, Interval

_POSITION = re.compile(r"(?<=.)_[BEIS]$")


def write_textgrid(
    path: Path, aligned: Sequence[tuple[Segment, AlignedUtterance]], seconds: float
) -> None:
    """Each speaker has tiers of words and phones, and more of them where segments overlap."""
    lanes: dict[tuple[str, int], tuple[list[Interval], list[Interval]]] = {}
    for segment, utterance in aligned:
        words = [_placed(own, own.label, segment) for own in utterance.words]
        phones = [_placed(own, _POSITION.sub("", own.label), segment) for own in utterance.phones]
        lane = 1
        while (own := lanes.setdefault((segment.speaker, lane), ([], [])))[1] and own[1][
            -1
        ].end > phones[0].start:
            lane += 1
        own[0].extend(words)
        own[1].extend(phones)
        seconds = max(seconds, phones[-1].end)
    grid, has_several = textgrid.Textgrid(0, seconds), len({name for name, _ in lanes}) > 1
    for (speaker, lane), tiers in sorted(lanes.items()):
        for kind, intervals in zip(("words", "phones"), tiers, strict=True):
            name = f"{_text(speaker)} - " * has_several + kind + f" {lane}" * (lane > 1)
            entries = [(own.start, own.end, own.label) for own in intervals]
            grid.addTier(textgrid.IntervalTier(name, entries, 0, seconds))
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)


def _placed(interval: Interval, label: str, segment: Segment) -> Interval:
    start, end = (round(segment.start + time, 6) for time in interval[1:])
    return Interval(_text(label), start, end)


def _text(label: str) -> str:
    """A TextGrid is UTF-8, so other bytes are spelt out."""
    return encode(label).decode("utf-8", "backslashreplace")
