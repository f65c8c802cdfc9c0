"""This module writes a recording's alignments as a Praat TextGrid."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import count, groupby
from pathlib import Path

from praatio import textgrid

from ..io.files.text import encode
from .description import Aligned
from .recordings import Segment
from .results import Interval

_POSITION = re.compile(r"(?<=.)_[BEIS]$")
_KINDS = ("words", "phones", "differences")
_MARK_SECONDS = 0.02  # the least length of a mark; less than two phones, so that none overlap

_Tiers = dict[str, list[Interval]]


def write_textgrid(path: Path, aligned: Sequence[tuple[Segment, Aligned]], seconds: float) -> None:
    """Write tiers of words and phones for each speaker, and of differences where there are any.

    A speaker whose segments overlap gets further tiers, which are numbered.
    """
    lanes: dict[tuple[str, int], _Tiers] = {}
    for segment, utterance in aligned:
        added = _tiers(utterance, segment)
        for lane in count(1):
            tiers = lanes.setdefault((segment.speaker, lane), {kind: [] for kind in _KINDS})
            if not tiers["phones"] or tiers["phones"][-1].end <= added["phones"][0].start:
                break
        for kind in _KINDS:
            tiers[kind] += added[kind]
        seconds = max(seconds, added["phones"][-1].end)
    grid, has_several = textgrid.Textgrid(0, seconds), len({name for name, _ in lanes}) > 1
    # Scripts find tiers by number, so those that may be absent come last.
    for kinds in (_KINDS[:2], _KINDS[2:]):
        for (speaker, lane), tiers in sorted(lanes.items()):
            for kind in filter(tiers.get, kinds):
                name = f"{_text(speaker)} - " * has_several + kind + f" {lane}" * (lane > 1)
                entries = [(start, end, label) for label, start, end in tiers[kind]]
                grid.addTier(textgrid.IntervalTier(name, entries, 0, seconds))
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)


def _tiers(aligned: Aligned, segment: Segment) -> _Tiers:
    """Return an utterance's intervals of each kind, with times in its recording."""
    words, phones, _ = aligned.utterance
    plain_phones = [phone._replace(label=_POSITION.sub("", phone.label)) for phone in phones]
    return {
        kind: [
            Interval(_text(label), round(segment.start + start, 6), round(segment.start + end, 6))
            for label, start, end in intervals
        ]
        for kind, intervals in zip(_KINDS, (words, plain_phones, _marks(aligned)), strict=True)
    }


def _marks(aligned: Aligned) -> list[Interval]:
    """Return one interval for each place at which the speech and the transcript differ."""
    marks: list[Interval] = []
    length = aligned.utterance.phones[-1].end
    for _, run in groupby(aligned.differences, lambda difference: difference.position):
        differences = list(run)
        label = "; ".join(
            f"{kind}: {' '.join(words)}" if words else kind for kind, *_, words in differences
        )
        start, end = differences[0].start, differences[0].end
        if end - start < _MARK_SECONDS:  # unspoken words take no time, but Praat needs some
            middle = (start + end) / 2
            start, end = middle - _MARK_SECONDS / 2, min(middle + _MARK_SECONDS / 2, length)
        marks.append(Interval(label, max(start, marks[-1].end if marks else 0), end))
    return marks


def _text(label: str) -> str:
    """Spell out the bytes that are not UTF-8, since a TextGrid has to be."""
    return encode(label).decode("utf-8", "backslashreplace")
