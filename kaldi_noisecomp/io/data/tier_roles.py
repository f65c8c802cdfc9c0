"""This module decides which tiers of a TextGrid hold what speakers say."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.transcripts.form import Form

from .textgrid import Label, Tier

_RESULTS = re.compile(r"(.* - )?(words|phones|differences)( [0-9]+)?")
_NO_SPEECH = re.compile(
    r"(.*[-_@: ])?(phone(me|tic|mic)?|syll(able)?|tone|note|comment|remark|gloss|translation|event|"
    r"noise|silence)s?([-_@: ].*|[0-9]+)?|(KAN-|MAS-)?MAU|MAS|KAN",
    re.IGNORECASE,
)
_OF_WORDS = re.compile(r"(?:(.*?)[-_@: ]+)?(?:words?|ORT(?:-MAU)?)(?: ?[0-9]+)?", re.IGNORECASE)
_TOUCHING, _LONGEST_PAUSE = 0.02, 0.5  # in seconds
_SINGLE = 1.2  # words a label, on average
_MOST = 0.9
_PAUSE_LABELS = {"sil", "sp", "<p:>", "<eps>", "#", "pau"}


class Transcription(NamedTuple):
    """A transcription is what a TextGrid gives to the aligner.

    Attributes:
        tiers: Those to keep beside the result, which are all but those of an earlier alignment.
        turns: For the place of each tier that is aligned, its utterances.
        speakers: The name of each such tier's speaker, or "" if it has none.
    """

    tiers: list[Tier]
    turns: dict[int, list[Label]]
    speakers: dict[int, str]
    forms: list[Form]


def transcription_of(given: Sequence[Tier], chosen: Sequence[str]) -> Transcription:
    """Take the `chosen` tiers, by name or by number from 1, or else those that are speakers'."""
    results = _earlier_results(given)
    if chosen:
        spoken = [t for n, t in enumerate(given, 1) if {t.name.strip(), str(n)} & {*chosen}]
    else:
        own = [tier for tier in given if tier not in results]
        spoken = _speakers_among(own) or [t for t in given if _OF_WORDS.fullmatch(t.name)]
    if not (spoken := [tier for tier in spoken if not tier.has_points]) or not any(
        tier.labels for tier in spoken
    ):
        names = ", ".join(repr(tier.name) for tier in given) or "none"
        wanted = "that --tiers names" if chosen else "of utterances"
        raise NoiseCompError(
            f"has no tier {wanted} with any text; its tiers are {names}. Choose one with --tiers."
        )
    tiers = [tier for tier in given if tier not in results or tier in spoken]
    places = [place for place, tier in enumerate(tiers) if any(tier is one for one in spoken)]
    return Transcription(
        tiers,
        {place: _turns(tiers[place]) for place in places},
        {place: _speaker(tiers[place]) for place in places},
        [] if chosen else _forms(tiers, spoken),
    )


def _earlier_results(tiers: Sequence[Tier]) -> list[Tier]:
    """Return the tiers that we or MFA have added, which a new alignment replaces."""
    matches = [(_RESULTS.fullmatch(tier.name), tier) for tier in tiers]
    aligned = {match[1] for match, _ in matches if match and match[2] == "phones"}
    return [tier for match, tier in matches if match and match[1] in aligned]


def _speakers_among(tiers: Sequence[Tier]) -> list[Tier]:
    intervals = [tier for tier in tiers if not tier.has_points]
    named = [tier for tier in intervals if not _NO_SPEECH.fullmatch(tier.name.strip())]
    return [tier for tier in named if not any(_annotates(tier, other) for other in named)]


def _annotates(tier: Tier, other: Tier) -> bool:
    """Tell whether a tier's single words or labels fill the intervals of another that says more.

    A listener's `mhm` lies within another's turn too, but fills little of it.
    """
    if not (tier.labels and other.labels) or _words_a_label(tier) > _SINGLE:
        return False
    if _tags(tier, other) or _tags(other, tier):
        return _tags(tier, other)
    says_more = len(tier.labels) > len(other.labels) or _words_a_label(other) > _SINGLE
    fills = 2 * _seconds(tier.labels) >= _seconds(other.labels)
    return says_more and fills and _share_within(tier, other) > _MOST


def _tags(tier: Tier, other: Tier) -> bool:
    """Tell whether a tier repeats one or two labels, such as `speech`, around another's text."""
    is_repeated = _variety(tier) <= 2 < len(tier.labels) and _variety(other) > 2
    return is_repeated and _words_a_label(tier) <= _SINGLE and _share_within(other, tier) > _MOST


def _share_within(tier: Tier, other: Tier) -> float:
    starts = [label.start - _TOUCHING for label in other.labels]
    labels = [label for label in tier.labels if label.text.strip().lower() not in _PAUSE_LABELS]
    places = [bisect_right(starts, label.start) - 1 for label in labels]
    pairs = zip(labels, places, strict=True)
    return fmean([n >= 0 and one.end <= other.labels[n].end + _TOUCHING for one, n in pairs] or [1])


def _words_a_label(tier: Tier) -> float:
    return fmean(len(label.text.split()) for label in tier.labels)


def _variety(tier: Tier) -> int:
    return len({label.text.strip() for label in tier.labels})


def _seconds(labels: Sequence[Label]) -> float:
    return sum(end - start for start, end, _ in labels)


def _speaker(tier: Tier) -> str:
    match = _OF_WORDS.fullmatch(tier.name)
    return (match[1] or "") if match and _is_of_running_words(tier) else tier.name


def _is_of_running_words(tier: Tier) -> bool:
    """Tell whether the labels are single words that touch, as an aligner leaves them."""
    touching = [b.start - a.end < _TOUCHING for a, b in pairwise(tier.labels)]
    is_named_so = _OF_WORDS.fullmatch(tier.name) is not None
    return is_named_so and 2 * sum(touching) > len(touching) and _words_a_label(tier) <= _SINGLE


def _turns(tier: Tier) -> list[Label]:
    """Return a tier's utterances. Running words are joined, and get some of the pause around."""
    if not _is_of_running_words(tier):
        ends = [0.0, *(label.end for label in tier.labels)]
        return [  # a script's rounding makes slight overlaps
            label._replace(start=end)
            if 0 < end - label.start < _TOUCHING < label.end - end
            else label
            for label, end in zip(tier.labels, ends, strict=False)
        ]
    turns: list[Label] = []
    for start, end, text in tier.labels:
        if text.strip().lower() in _PAUSE_LABELS:
            continue
        if turns and start - turns[-1].end < _LONGEST_PAUSE:
            start, _, before = turns.pop()
            text = f"{before} {text}"
        turns.append(Label(start, end, text))
    margin = _LONGEST_PAUSE / 2
    return [Label(max(0, start - margin), end + margin, text) for start, end, text in turns]


def _forms(tiers: Sequence[Tier], spoken: Sequence[Tier]) -> list[Form]:
    """Name the tiers that are left out, and any that may be a translation of another."""
    forms, remedy = [], "--tiers chooses those to align"
    others = [t for t in tiers if t.labels and not t.has_points and t not in spoken]
    if names := [tier.name for tier in others if tier.name.strip().lower() != "notes"]:
        forms.append(Form("tiers that are taken for no speaker's", remedy, ", ".join(names)))
    by_times: dict[tuple[tuple[float, float], ...], list[str]] = {}
    for tier in spoken:
        by_times.setdefault(tuple(label[:2] for label in tier.labels), []).append(tier.name)
    if alike := next((names for times, names in by_times.items() if times and names[1:]), None):
        name = "tiers with the same intervals, which are each taken for a speaker's"
        forms.append(Form(name, remedy, ", ".join(alike)))
    return forms
