"""This module writes a recording's alignments as a Praat TextGrid."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, groupby
from pathlib import Path
from typing import Any

from praatio import textgrid

from kaldi_noisecomp.alignment.description import Aligned
from kaldi_noisecomp.alignment.recordings import Recording, Segment
from kaldi_noisecomp.alignment.results import Interval
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.io.data.textgrid import Label, Tier
from kaldi_noisecomp.io.files.text import as_utf8

_POSITION = re.compile(r"(?<=.)_[BEIS]$")
_KINDS = ("words", "phones", "differences")
_MARK_SECONDS = 0.02  # the least length of a mark; less than two phones, so that none overlap

_TOUCHING = 1e-5  # in seconds: the rounding of times

_Tiers = dict[str, list[Label]]
_Lane = tuple[int, str, int]
"""A lane is the place of a given tier (or -1), a speaker, and a number from 1."""


def write_textgrid(
    path: Path,
    recording: Recording,
    aligned: Sequence[tuple[Segment, Aligned]],
    transcripts: Mapping[str, Transcript],
) -> None:
    """Write tiers of words and phones for each speaker, and of differences where there are any.

    If the transcript was a TextGrid, its tiers are kept, each speaker's before its words.
    """
    lanes = _lanes(aligned)
    # A data directory of features may not know the recording's true length.
    seconds = max(recording.seconds, *(tiers["phones"][-1].end for tiers in lanes.values()))
    named = _beside_given(recording, lanes, transcripts) if recording.tiers else _by_speaker(lanes)
    grid = textgrid.Textgrid(0, seconds)
    # Scripts find tiers by number, so those that may be absent come last.
    for kind, tier in sorted(named, key=lambda pair: pair[0] == _KINDS[-1]):
        if tier.labels or kind != _KINDS[-1]:
            numbered = (as_utf8(tier.name) + f" {number}" * (number > 1) for number in count(1))
            unique = next(name for name in numbered if name not in grid.tierNames)
            grid.addTier(_praat_tier(tier._replace(name=unique), seconds))
    grid.save(str(path), "long_textgrid", includeBlankSpaces=True)


def without_position(phone: str) -> str:
    """Return a phone's name without the suffix that gives its place in a word."""
    return _POSITION.sub("", phone)


def _lanes(aligned: Sequence[tuple[Segment, Aligned]]) -> dict[_Lane, _Tiers]:
    """Gather the intervals by speaker. A segment that overlaps another goes to a further lane."""
    lanes: dict[_Lane, _Tiers] = {}
    for segment, utterance in aligned:
        added = _tiers(utterance, segment)
        for number in count(1):
            lane = segment.tier, segment.speaker, number
            tiers = lanes.setdefault(lane, {kind: [] for kind in _KINDS})
            if not tiers["phones"] or tiers["phones"][-1].end <= segment.start + _TOUCHING:
                break
        for kind in _KINDS:
            tiers[kind] += added[kind]
    return lanes


def _by_speaker(lanes: Mapping[_Lane, _Tiers]) -> Iterator[tuple[str, Tier]]:
    """Yield the tiers of all lanes, each with its kind."""
    has_several = len({speaker for _, speaker, _ in lanes}) > 1
    for (_, speaker, number), tiers in sorted(lanes.items()):
        for kind in _KINDS:
            name = f"{speaker} - " * has_several + kind + f" {number}" * (number > 1)
            yield kind, Tier(name, tiers[kind])


def _beside_given(
    recording: Recording, lanes: Mapping[_Lane, _Tiers], transcripts: Mapping[str, Transcript]
) -> Iterator[tuple[str, Tier]]:
    """Yield the transcript's own tiers in their order, and after each speaker's its lanes."""
    for place, tier in enumerate(recording.tiers):
        if not tier.is_a_speakers:
            yield "", tier
            continue
        # The transcripts have the text of an old code page decoded.
        keys = (segment.key for segment in recording.segments if segment.tier == place)
        labels = [
            label._replace(text=transcripts[key].lines[1])
            if as_utf8(label.text) != label.text
            else label
            for label, key in zip(tier.labels, keys, strict=True)
        ]
        yield "", tier._replace(labels=labels)
        filled = [tiers for (of_tier, *_), tiers in sorted(lanes.items()) if of_tier == place]
        for tiers in filled or [{kind: [] for kind in _KINDS}]:
            yield from ((kind, Tier(f"{tier.name} - {kind}", tiers[kind])) for kind in _KINDS)


def _praat_tier(tier: Tier, seconds: float) -> Any:
    """Return a tier as praatio has it, cut so that nothing overlaps or outlasts the sound."""
    if tier.has_points:
        points = [(at, as_utf8(text)) for at, _, text in tier.labels if 0 <= at <= seconds]
        return textgrid.PointTier(tier.name, points, 0, seconds)
    entries, latest = [], 0.0
    for start, end, text in tier.labels:
        if (start := max(start, latest)) < min(end, seconds):
            entries.append((start, latest := min(end, seconds), as_utf8(text)))
    return textgrid.IntervalTier(tier.name, entries, 0, seconds)


def _tiers(aligned: Aligned, segment: Segment) -> _Tiers:
    """Return an utterance's intervals of each kind, with times in its recording."""
    words, phones, _ = aligned.utterance
    plain_phones = [phone._replace(label=without_position(phone.label)) for phone in phones]
    return {
        kind: [
            Label(round(segment.start + start, 6), round(segment.start + end, 6), label)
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
