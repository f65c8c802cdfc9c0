"""This module sorts the characters that are no letters: which part words, and which join them."""

from __future__ import annotations

import re
import unicodedata

APOSTROPHES, HYPHENS = "'’‘ʼ′`´", "-‐‑"
SYMBOL = re.compile(r"([&%@#§‰+=＆％＠＃＋＝])")
"""These may be spoken, and so are words of their own."""

_HIDDEN = "\u061c\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff"
_SOFT = "\xad\u034f\ufe00-\ufe0f"
_SHAPING = "\u200c\u200d\u180e"  # they belong to the spelling in Persian, Indic and Mongolian
JOINER = re.compile(f"[{HYPHENS}/_·\u05be{_HIDDEN}{_SHAPING}]|(?<![0-9])[.]|[.](?![0-9])")
"""Each of these may stand between the parts of one word, and has no sound."""

_JOINING = re.compile(
    rf"(?<![{HYPHENS}])[{HYPHENS}](?![{HYPHENS}])"  # two of them are a dash
    rf"|[/_·\u05be{APOSTROPHES}{_HIDDEN}{_SOFT}{_SHAPING}]"
    r"|(?<=\d)[.,:](?=\d)"
    r"|(?<=\b\w)\.(?=\w\b)"  # between initials
)
_UNSEEN = re.compile(f"[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b{_HIDDEN}{_SOFT}]")
_UNSEEN_OR_SHAPING = re.compile(f"{_UNSEEN.pattern}|[{_SHAPING}]")
_TO_PLAIN = str.maketrans(APOSTROPHES + HYPHENS, "'" * len(APOSTROPHES) + "-" * len(HYPHENS))


def visible(text: str) -> str:
    """Take out the characters that nobody sees, such as soft hyphens and marks of direction."""
    return _UNSEEN.sub("", text)


def plain(text: str) -> str:
    """Fold Unicode variants and kinds of apostrophe and hyphen, to compare spellings."""
    if text.isascii() and text.isalnum():
        return text
    return unicodedata.normalize("NFKC", _UNSEEN_OR_SHAPING.sub("", text).translate(_TO_PLAIN))


def stripped(token: str, keep: str = "") -> str:
    """Strip the marks from both ends of a token, except for those to `keep`."""
    return token.strip("".join(mark for mark in set(token) if _is_mark(mark) and mark not in keep))


def separate_words(token: str) -> list[str]:
    """Cut a token at the marks that end a word, where the space after them is missing."""
    joining = {match.start() for match in _JOINING.finditer(token)}
    spaced = (" " if _is_mark(one) and at not in joining else one for at, one in enumerate(token))
    return "".join(spaced).split()


def _is_mark(letter: str) -> bool:
    category = unicodedata.category(letter)
    is_mark = category[0] == "P" or category in ("Cf", "Cc") or letter in f"<>|~♪♫♬{APOSTROPHES}"
    return is_mark and not SYMBOL.match(letter)
