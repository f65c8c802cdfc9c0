"""This module reads a transcript that was saved in an old code page, with a dictionary's help.

The bytes alone do not say which code page they are in. But only the right one turns them into
words of the dictionary.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress

from kaldi_noisecomp.base.errors import printable
from kaldi_noisecomp.io.files.text import UNDECODED, as_utf8, encode

from .spelling import Speller

log = logging.getLogger(__name__)

_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258",
    "iso8859-15", "iso8859-2", "iso8859-5", "iso8859-7", "koi8-r", "mac-roman", "cp850", "cp866",
    "cp874", "cp932", "euc-jp", "gb18030", "big5", "cp949",
)  # fmt: skip
_JUDGED_TOKENS = 500


def decoder_for(tokens: Iterable[str], speller: Speller, source: object) -> Callable[[str], str]:
    """Return a function that gives the true text of each of the `tokens` of one `source` file.

    It changes nothing if they are UTF-8, if the dictionary has the same bytes, or if the code page
    stays in doubt. A warning then names the file.
    """
    odd = list(dict.fromkeys(filter(UNDECODED.search, tokens)))
    if not odd:
        return str
    readings = {"": _entries(odd, speller)}
    for name in _CODE_PAGES:
        with suppress(UnicodeError):
            readings[name] = _entries([encode(token).decode(name) for token in odd], speller)
    unknown = {name: _unknown_share(entries) for name, entries in readings.items()}
    best = [name for name in readings if unknown[name] == min(unknown.values())]
    if best[0] == "" and unknown[""] <= 0.5:
        return str
    if unknown[best[0]] <= 0.5 and all(readings[name] == readings[best[0]] for name in best):
        log.info("%s is not UTF-8; reading it as %s, which fits the dictionary", source, best[0])
        return lambda token: encode(token).decode(best[0]) if UNDECODED.search(token) else token
    rivals = f" (it could be {' or '.join(best[:4])})" * (unknown[best[0]] <= 0.5)
    log.warning(
        "%s is not UTF-8, and its code page is in doubt%s, so words such as '%s' are unknown. "
        "Save it as UTF-8",
        *(source, rivals, printable(as_utf8(odd[0]))),
    )
    return str


def _entries(tokens: list[str], speller: Speller) -> list[list[str | None]]:
    spelt = (speller.words([token]) for token in tokens[:_JUDGED_TOKENS])
    return [[(*p.entries, None)[0] for word in words for p in word.parts] for words in spelt]


def _unknown_share(entries: list[list[str | None]]) -> float:
    """Return the share of unknown words, averaged over tokens. A token of marks alone has none."""
    return sum(words.count(None) / max(1, len(words)) for words in entries) / len(entries)
