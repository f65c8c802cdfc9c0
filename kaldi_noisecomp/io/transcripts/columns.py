"""This module finds the words in a transcript that has columns: of times, names or numbers."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from itertools import pairwise

from kaldi_noisecomp.base.errors import NoiseCompError

from .form import Form, Found, Rule

_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?")
_NUMBER_OR_TIME = re.compile(rf"{_NUMBER.pattern}|\d+(?::\d\d)+(?:[.,]\d+)?")
_LINE_NUMBER = re.compile(r"\s*(\d+(?:\.\d+)?)[.):]?\s+(?=\S)")
_PAUSES = {"sil", "sp", "pau", "h#", "<sil>", "<eps>", "sile", "silb"}
_MOST_LEADING_COLUMNS = 3  # as in NIST's STM


def without_own_name(stem: str) -> Rule:
    """Return the rule for a line from Kaldi's `text`, which starts with the recording's name."""

    def rule(lines: list[str]) -> Found:
        rows = [line.split(None, 1) for line in lines if line.strip()]
        is_no_word = any(map(str.isdigit, stem)) and not stem.isdigit()
        if not (is_no_word and len(rows) == 1 and rows[0][0] == stem):
            return None
        kept = [line.replace(stem, "", 1) for line in lines]
        return kept, Form("the recording's name before the words", "it is not aligned", stem)

    return rule


def words_of_timed_labels(lines: list[str]) -> Found:
    """Keep the words of lines that each have two times, as HTK, TIMIT, Audacity and CTM do."""
    rows = {n: row for n, line in enumerate(lines) if (row := line.split())}
    rows = {
        n: row for n, row in rows.items() if row[0] not in ("#", "\\", ".") and row[0][:2] != ";;"
    }
    columns = range(_MOST_LEADING_COLUMNS + 1)
    first = next((n for n in reversed(columns) if _has_times_at(list(rows.values()), n)), None)
    if first is None:
        return _without_line_numbers(lines)
    labels = {number: row[first + 2 :] for number, row in rows.items()}
    if all(label and _is_score(label[-1]) for label in labels.values()):
        labels = {number: label[:-1] for number, label in labels.items()}
    if not any(labels.values()):
        labels = {number: row[:first] for number, row in rows.items()}
    if not any(letter.isalpha() for label in labels.values() for letter in "".join(label)):
        return None  # a transcript of digits looks much the same
    said = (labels.get(number, []) for number in range(len(lines)))
    kept = [" ".join(word for word in words if word.lower() not in _PAUSES) for words in said]
    name = "a start and end time on each line, as a label file does"
    return kept, Form(name, "only the words are used", lines[next(iter(rows))])


def text_column(lines: list[str]) -> Found:
    """Keep the one column of a table that holds neither numbers nor a few names."""
    numbers = [number for number, line in enumerate(lines) if line.strip()]
    for separator in "\t;,|" if len(numbers) > 1 else "":
        rows = [_cells(lines[number], separator) for number in numbers]
        if len(rows[0]) < 2 or any(len(row) != len(rows[0]) for row in rows):
            continue
        has_heading = any(
            _are_numbers(c[1:]) and not _are_numbers(c) for c in zip(*rows, strict=True)
        )
        table = list(filter(any, zip(*rows[has_heading:], strict=True)))
        texts = [column for column in table if not _are_numbers(column)]
        numeric = [column for column in table if column not in texts]
        is_counting = len(numeric) == 1 and "".join(numeric[0]).isdecimal() and not has_heading
        if len(table) < 2 or (separator != "\t" and (not numeric or is_counting)):
            continue  # sentences may have as many commas each, also after a number
        if len(texts) > 1:
            texts = [column for column in texts if not _are_names(column, texts)]
        if len(texts) == 1:
            said = dict(zip(numbers[has_heading:], texts[0], strict=True))
            form = Form("columns", "only the one with the words is used", lines[numbers[0]])
            return [said.get(number, "") for number in range(len(lines))], form
        if len(texts) == len(table):
            treatment = "all are aligned as speech, so take out any that nobody says"
            return lines, Form("what may be columns", treatment, lines[numbers[0]])
        if texts:
            raise NoiseCompError(
                f"has {len(table)} columns, and {len(texts)} of them could hold the words. "
                "Keep only the one that is spoken."
            )
    return None


def _has_times_at(rows: Sequence[list[str]], first: int) -> bool:
    """Tell whether two columns are a start and an end, or a start and a length."""
    pairs = [row[first : first + 2] for row in rows]
    if not pairs or not all(len(pair) == 2 and all(map(_NUMBER.fullmatch, pair)) for pair in pairs):
        return False
    starts, ends = ([float(pair[n].replace(",", ".")) for pair in pairs] for n in (0, 1))
    has_fractions = all("." in pair[1] or "," in pair[1] for pair in pairs)
    if len(rows) == 1:
        return not first and starts < ends and (has_fractions or (starts == [0] and ends[0] > 999))
    return (has_fractions or ends[-1] > 99) and starts[0] < starts[-1] and _mostly_rise(starts)


def _without_line_numbers(lines: list[str]) -> Found:
    """Take out a rising time from each line's start. Whole numbers may be said, and stay."""
    matches = [_LINE_NUMBER.match(line) for line in lines if line.strip()]
    numbers = [match[1] for match in matches if match]
    if len(numbers) < max(2, len(matches)) or not _mostly_rise(list(map(float, numbers))):
        return None
    example = next(filter(str.strip, lines))
    if all("." in number for number in numbers):
        kept = [_LINE_NUMBER.sub("", line, count=1) for line in lines]
        return kept, Form("a timestamp on each line", "they are not aligned", example)
    if any("\t" in line for line in lines) or not any(map(str.isalpha, example)):
        return None  # they are a column, or the transcript is one of digits
    treatment = "the numbers are aligned as speech, so take them out if nobody says them"
    return lines, Form("numbered lines", treatment, example)


def _mostly_rise(values: Sequence[float]) -> bool:
    return sum(later < earlier for earlier, later in pairwise(values)) <= len(values) // 5


def _is_score(token: str) -> bool:
    return "." in token and bool(_NUMBER.fullmatch(token))


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line.strip(" ")], delimiter=separator))]
    except csv.Error:
        return [line]


def _are_numbers(column: Sequence[str]) -> bool:
    return all(not cell or _NUMBER_OR_TIME.fullmatch(cell) for cell in column)


def _are_names(column: Sequence[str], texts: Sequence[Sequence[str]]) -> bool:
    """Tell whether a column has short labels that recur, or that stand beside whole sentences."""
    longest = max(len(cell.split()) for cell in column)
    has_sentences = any(len(cell.split()) > 2 * longest for other in texts for cell in other)
    return longest <= 2 and (has_sentences or 2 * len(set(column)) <= len(column))
