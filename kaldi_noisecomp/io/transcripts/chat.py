"""This module finds the spoken words in TalkBank's CHAT form."""

from __future__ import annotations

import re

from .form import Form, Found

_TURN = re.compile(r"\*[^\W_][\w-]{0,15}:\s")
_OTHER_TIER = re.compile(r"@[A-Z]|%\w+:")
_CODES = [
    (re.compile(pattern), instead)
    for pattern, instead in (
        (r"\x15[^\x15]*\x15|•\d+_\d+•|\[[^\][]*\]|\([\d:.]*\.\d*\)", " "),  # times, codes, pauses
        (r"(?<!\S)(?:0|\+|&\{|&\})\S*", " "),  # omitted words, and marks of how a turn ends
        (r"&=(\S+)", r"[\1]"),
        (r"&\*\w+:\S+", " "),  # another speaker's word
        (r"&[-+~]?|@\S+|[<>()^↑↓ˈˌ‡„]|(?<=\w):", ""),
        (r"(?<=\w)\+(?=\w)", "-"),
        (r"\b(xxx|yyy|www)\b", r"[\1]"),
    )
]


def utterances_of(lines: list[str]) -> Found:
    """Keep the words of the main tiers. A line that starts with a tab continues the one before."""
    if not any(map(_TURN.match, lines)):
        return None
    kept, is_spoken = [], True
    for line in lines:
        is_spoken = is_spoken if line[:1] in "\t " else not _OTHER_TIER.match(line)
        words = line[turn.end() :] if (turn := _TURN.match(line)) else line
        for pattern, instead in _CODES:
            words = pattern.sub(instead, words)
        kept.append(words if is_spoken else "")
    treatment = "the main tiers are aligned as one speaker's, without labels and codes"
    return kept, Form("the form of CHAT", treatment)
