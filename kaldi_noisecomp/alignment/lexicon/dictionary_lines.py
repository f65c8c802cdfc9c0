"""This module cuts a dictionary's lines into fields, whichever separator it was saved with."""

from __future__ import annotations

import csv
import logging
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from kaldi_noisecomp.io.files.text import Line, fields, read_lines

log = logging.getLogger(__name__)

NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_SEPARATORS = ",;|:=，；\xa0\u3000"
_SEPARATOR = re.compile(f"[{_SEPARATORS}]")
_SAMPLE_LINES = 500
_INVISIBLE = "\ufeff\x1a"  # the mark of a file that was appended, and DOS's end of file


def read_rows(
    path: Path, name: str, phones: Collection[str], is_usable: Callable[[list[str]], bool]
) -> Iterator[tuple[Line, list[str]]]:
    """Yield each line of a dictionary with its fields: the word, any numbers, and the phones.

    Args:
        name: What to call the file in messages.
        phones: The names of the model's phones.
        is_usable: Says whether these fields make a pronunciation that the model can say.
    """
    lines = _read_lines(path, name)
    letters = set("".join(phones))
    sample = [line.value for line in lines[:: len(lines) // _SAMPLE_LINES + 1]]
    separator = _find_separator(sample, letters, is_usable)
    if separator:
        log.info("%s has %r between its fields", name, separator)
    strays = []
    for line in lines:
        if row := _split(line.value, separator):
            mark = _SEPARATOR.search(row[0][:-1], 1)  # a word may start or end with a mark
            is_doubtful = mark and mark[0] not in letters and "\t" not in line.value
            if mark and is_doubtful and is_usable(_split(line.value, mark[0])):
                strays.append((line.place, mark[0], row[0]))
            yield line, row
    if strays:
        log.warning(
            "%d lines seem to have another separator than the rest, as at %s: %r. "
            "The word there is read as '%s'; put a tab after each word",
            *(len(strays), *strays[0]),
        )


def _read_lines(path: Path, name: str) -> list[Line]:
    """Return the lines that are neither blank nor comments, without their remarks."""
    numbered = [(line.number, line.value) for line in read_lines(path)]
    if len(numbered) == 1:  # it may have one of Unicode's other line ends
        numbered = list(enumerate(numbered[0][1].splitlines(), 1))
    return [
        Line(text, name, number)
        for number, whole in numbered
        if (text := whole.strip(_INVISIBLE).partition(" # ")[0]) and not text.startswith(";;;")
    ]


def _find_separator(
    sample: list[str], letters: set[str], is_usable: Callable[[list[str]], bool]
) -> str:
    """Return the separator under which the most lines are usable, or "" for plain white space.

    Words and phones can hold such marks, so one counts only if most lines have it and no phone
    does. It wins a tie, since `word,a b` also reads as the word `word,a`.
    """

    def is_common(mark: str) -> bool:
        return mark not in letters and 2 * sum(mark in text for text in sample) > len(sample)

    candidates = [*filter(is_common, _SEPARATORS), *("\t " if is_common('"') else "")]
    counts = {
        own: sum(is_usable(_split(text, own)) for text in sample) for own in [*candidates, ""]
    }
    best = max(counts, key=counts.__getitem__)
    # If nothing fits, the message should still quote a whole phone.
    return best if counts[best] or not any("\t" in text for text in sample) else ""


def _split(text: str, separator: str) -> list[str]:
    """Cut a line into its word and the rest. Phones may share a cell or have one each."""
    if not separator or separator not in text:
        return fields("\t".join(_filled(text.split("\t"))) if "\t\t" in text else text)
    try:
        word, *cells = _filled(next(csv.reader([text], delimiter=separator, skipinitialspace=True)))
    except csv.Error:  # a cell of over 128 KiB
        return fields(text)
    rest = " ".join(cells).split()
    return [word.strip(), *rest] if word.strip() or rest else []


def _filled(cells: list[str]) -> list[str]:
    """Fill the empty cells among MFA's four numbers, so that the others keep their columns."""
    given = list(filter(None, cells[1:5]))
    phones_follow = len(cells) > 5 and cells[5] and not NUMBER.fullmatch(cells[5])
    if not phones_follow or len(given) < 2 or not all(map(NUMBER.fullmatch, given)):
        return cells
    return [cells[0], cells[1] or "1.0", *(cell or "0.0" for cell in cells[2:5]), *cells[5:]]
