"""This module takes the speakers' names off the starts of lines."""

from __future__ import annotations

import re
from collections import Counter

from .form import Form, Found

_LABEL = re.compile(
    r"(?m)^[-–—>*\s]{0,8}((?:[^\W\d][\w.'’#-]*)(?: [\w.'’#-]+){0,2})\*{0,2} {0,3}[:：](?!\d\d|//)"
)


def without_speaker_labels(lines: list[str]) -> Found:
    """Take out the labels if one recurs, or if most lines have one. A lone one is only named."""
    found = [match[1] for line in lines for match in _LABEL.finditer(line)]
    counts = Counter(label.lower() for label in found)
    named = [label for label in found if counts[label.lower()] > 1 or _is_like_a_name(label)]
    if not named:
        return None
    is_common = 2 * len(named) >= sum(bool(line.strip()) for line in lines)
    if len(named) == 1 or not (is_common or max(counts.values()) > 1):
        treatment = "it is aligned as a word, so take it out if nobody says it"
        return lines, Form("what may be a speaker's label", treatment, f"{named[0]}:")
    labels = set(named)
    kept = [_LABEL.sub(lambda m: " " if m[1] in labels else m[0], line) for line in lines]
    treatment = "they are not aligned, and the recording still counts as one speaker's"
    return kept, Form("speakers' labels", treatment, f"{named[0]}:")


def _is_like_a_name(label: str) -> bool:
    """Tell whether no word starts in lower case, which scripts without case always pass."""
    return not any(word[0].islower() for word in label.split())
