"""This module writes a recording's alignments as a Praat TextGrid."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import count, groupby
from pathlib import Path
from typing import Any

from praatio import textgrid

from kaldi_noisecomp.alignment.description import Aligned
from kaldi_noisecomp.alignment.lexicon.lexicon import NO_WORD
from kaldi_noisecomp.alignment.lexicon.phone_names import without_position
from kaldi_noisecomp.alignment.options import LayoutOptions
from kaldi_noisecomp.alignment.recordings import Recording, Segment
from kaldi_noisecomp.alignment.results import Interval
from kaldi_noisecomp.alignment.transcripts import Transcript
from kaldi_noisecomp.io.data.textgrid import Label, Tier
from kaldi_noisecomp.io.data.tier_roles import Transcription
from kaldi_noisecomp.io.files.text import as_utf8

from .grid_formats import save_grid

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
    options: LayoutOptions,
) -> None:
    """Write tiers of words and phones for each speaker, and of differences where there are any.

    If the transcript was a TextGrid, its tiers are kept, each speaker's before its words. MFA's
    layout has neither those nor the differences.
    """
    is_mfas = options.layout == "mfa"
    given = recording.file.grid if recording.file and not is_mfas else None
    lanes: dict[_Lane, _Tiers] = {}
    ends: dict[_Lane, float] = {}
    for segment, utterance in aligned:
        # A segment that overlaps another goes to a further lane.
        choices = ((segment.tier if given else -1, segment.speaker, number) for number in count(1))
        lane = next(one for one in choices if ends.get(one, 0) <= segment.start + _TOUCHING)
        ends[lane] = segment.start + utterance.utterance.phones[-1].end
        intervals = _as_mfa(utterance) if is_mfas else _as_ours(utterance)
        if options.include_original_text and not given:
            text = " ".join(transcripts[segment.key].lines.values())
            intervals["utterances"] = [Interval(text, 0, utterance.utterance.phones[-1].end)]
        for kind, own in intervals.items():
            lanes.setdefault(lane, {}).setdefault(kind, []).extend(_placed(own, segment))
    # A data directory of features may not know the recording's true length.
    seconds = max(recording.seconds, round(max(ends.values()), 6))
    if given:
        named = _beside_given(given, recording.segments, lanes, transcripts)
    else:  # MFA has the speakers in the order in which they first speak
        named = _by_speaker(lanes if is_mfas else dict(sorted(lanes.items())))
    grid = textgrid.Textgrid(0, seconds)
    # Scripts find tiers by number, so those that may be absent come last.
    for kind, tier in sorted(named, key=lambda pair: pair[0] == _KINDS[-1]):
        if tier.labels or kind != _KINDS[-1]:
            numbered = (as_utf8(tier.name) + f" {number}" * (number > 1) for number in count(1))
            unique = next(name for name in numbered if name not in grid.tierNames)
            grid.addTier(_praat_tier(tier._replace(name=unique), seconds))
    save_grid(grid, path, options.output_format, aligned[0][0].speaker)


def _by_speaker(lanes: Mapping[_Lane, _Tiers]) -> Iterator[tuple[str, Tier]]:
    """Yield the tiers of all lanes, each with its kind."""
    has_several = len({speaker for _, speaker, _ in lanes}) > 1
    for (_, speaker, number), tiers in lanes.items():
        for kind, labels in tiers.items():
            name = f"{speaker} - " * has_several + kind + f" {number}" * (number > 1)
            yield kind, Tier(name, labels)


def _beside_given(
    given: Transcription,
    segments: Sequence[Segment],
    lanes: Mapping[_Lane, _Tiers],
    transcripts: Mapping[str, Transcript],
) -> Iterator[tuple[str, Tier]]:
    """Yield the transcript's own tiers in their order, and after each speaker's its lanes."""
    for place, tier in enumerate(given.tiers):
        # The transcripts have the text of an old code page decoded.
        decoded = {s.end: transcripts[s.key].lines.get(1) for s in segments if s.tier == place}
        labels = [
            label._replace(text=decoded.get(label.end) or label.text)
            if as_utf8(label.text) != label.text
            else label
            for label in tier.labels
        ]
        yield "", tier._replace(labels=labels)
        filled = [tiers for (of_tier, *_), tiers in sorted(lanes.items()) if of_tier == place]
        for tiers in filled or [{kind: [] for kind in _KINDS}] * (place in given.turns):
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


def _placed(intervals: Sequence[Interval], segment: Segment) -> list[Label]:
    return [
        Label(round(segment.start + start, 6), round(segment.start + end, 6), label)
        for label, start, end in intervals
    ]


def _as_ours(aligned: Aligned) -> dict[str, list[Interval]]:
    words, phones, _ = aligned.utterance
    plain_phones = [phone._replace(label=without_position(phone.label)) for phone in phones]
    return dict(zip(_KINDS, (words, plain_phones, _marks(aligned)), strict=True))


def _as_mfa(aligned: Aligned) -> dict[str, list[Interval]]:
    """Return the words in lower case, and only those phones that are a word's."""
    words, phones, _ = _as_ours(aligned).values()
    pairs = list(zip(phones, aligned.word_of_phone, strict=True))
    pauses = {phone.label for phone, word in pairs if word == NO_WORD} | {"sil"}
    return {
        "words": [word._replace(label=word.label.replace("İ", "i").lower()) for word in words],
        "phones": [phone for phone, word in pairs if word >= 0 and phone.label not in pauses],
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
