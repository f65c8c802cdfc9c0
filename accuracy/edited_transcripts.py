"""This module makes long recordings whose transcripts are wrong in known places.

Each speaker of a set becomes one recording with one transcript.
"""

from __future__ import annotations

import csv
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from kaldi_noisecomp.alignment.results import SPOKEN
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.io.data.data_dir import read_data_dir

from .table import Score

_SEED = 11
_EDITS_OF_EACH_KIND, _RUN_LENGTHS = 3, (1, 2, 3, 5, 8, 20)
_REPLACED_SHARE, _DOUBTED_SHARE = 0.05, 0.1
_LONGEST_INTRO_SECONDS, _TOLERANCE_SECONDS = 10, 0.2


class Written(NamedTuple):
    """This is a word of a transcript, with its true times if it is spoken."""

    word: str
    times: tuple[float, float] | None = None


Edit = Callable[[list[Written], list[str], np.random.Generator], list[Written]]
"""An edit changes a recording's words. It may draw on a text that other speakers say."""


def unchanged(words: list[Written], others: list[str], rng: np.random.Generator) -> list[Written]:
    return words


def with_runs_changed(
    words: list[Written], others: list[str], rng: np.random.Generator
) -> list[Written]:
    """Leave some runs of words out, and put as many in that nobody says."""
    parts = [list(part) for part in np.array_split(np.arange(len(words)), 2 * _EDITS_OF_EACH_KIND)]
    edited = []
    for number, part in zip(rng.permutation(len(parts)), parts, strict=True):
        stretch, length = [words[index] for index in part], int(rng.choice(_RUN_LENGTHS))
        at, source = rng.integers(max(1, len(part) - length)), rng.integers(len(others) - length)
        if number % 2:
            del stretch[at : at + length]
        else:
            stretch[at:at] = map(Written, others[source : source + length])
        edited += stretch
    return edited


def with_words_replaced(
    words: list[Written], others: list[str], rng: np.random.Generator
) -> list[Written]:
    """Replace one word in twenty by another that is drawn from running text."""
    edited = list(words)
    for place in rng.choice(len(words), round(_REPLACED_SHARE * len(words)), replace=False):
        edited[place] = Written(str(rng.choice([w for w in others if w != words[place].word])))
    return edited


def write_corpus(
    data: Path, ctm: Path, edit: Edit, intro: Path | None, out: Path
) -> dict[str, list[Written]]:
    """Write a folder of recordings, each perhaps after some of `intro`, and return their words.

    `ctm` has the true times of the words in the utterances of `data`.
    """
    index, timed = read_data_dir(data, audio=True), defaultdict(list)
    for key, _, start, length, word in map(str.split, ctm.read_text().splitlines()):
        timed[key].append((word, float(start), float(start) + float(length)))
    rng, transcripts = np.random.default_rng(_SEED), {}
    for speaker, keys in index.speakers.items():
        sounds, rates = zip(*(soundfile.read(index.audio[key].name) for key in keys), strict=True)
        speech, opening = np.concatenate(sounds), np.zeros(0)
        if intro:
            music = np.roll(soundfile.read(intro)[0], rng.integers(1 << 20))
            opening = music[: rng.integers(1, _LONGEST_INTRO_SECONDS + 1) * rates[0]]
            opening *= speech.std() / opening.std()
        starts = np.cumsum([len(opening), *map(len, sounds)]) / rates[0]
        words = [
            Written(word, (start + offset, end + offset))
            for key, offset in zip(keys, starts, strict=False)
            for word, start, end in timed[key]
        ]
        others = [word for key in timed if key not in keys for word, *_ in timed[key]]
        transcripts[speaker] = edit(words, others, rng)
        (out / speaker).mkdir(parents=True)
        samples = np.concatenate([opening, speech])
        soundfile.write(out / f"{speaker}/{speaker}.wav", samples.clip(-1, 0.9999), rates[0])
        text = " ".join(word for word, _ in transcripts[speaker])
        (out / f"{speaker}/{speaker}.lab").write_text(f"{text}\n")
    return transcripts


def faults(transcripts: dict[str, list[Written]], table: Path) -> Score:
    """Count the spoken words that are absent or misplaced, and the unspoken ones with times."""
    pairs, count = _paired(transcripts, table), 0
    for (_, times), row in pairs:
        if times and row["start"]:
            errors = np.subtract(times, [float(row["start"]), float(row["end"])])
            count += int(np.abs(errors).max() > _TOLERANCE_SECONDS)
        else:
            count += bool(times or row["start"])
    return Score(count, len(pairs))


def unnoticed(transcripts: dict[str, list[Written]], table: Path) -> Score:
    """Count the wrong words that are not among the least confident tenth of all words."""
    pairs = sorted(_paired(transcripts, table), key=lambda pair: float(pair[1]["confidence"] or 0))
    is_wrong = [word.times is None for word, _ in pairs]
    return Score(sum(is_wrong[round(_DOUBTED_SHARE * len(pairs)) :]), sum(is_wrong))


def unmarked(transcripts: dict[str, list[Written]], table: Path) -> Score:
    """Count the wrong words that the review page leaves without a mark."""
    rows = [row for word, row in _paired(transcripts, table) if word.times is None]
    return Score(sum(not _is_marked(row) for row in rows), len(rows))


def marked_though_right(transcripts: dict[str, list[Written]], table: Path) -> Score:
    """Count the right words that the review page marks."""
    rows = [row for word, row in _paired(transcripts, table) if word.times]
    return Score(sum(map(_is_marked, rows)), len(rows))


def _is_marked(row: dict[str, str]) -> bool:
    return row["status"] != SPOKEN or float(row["confidence"]) < tuned.LEAST_CONFIDENCE


def _paired(
    transcripts: dict[str, list[Written]], table: Path
) -> list[tuple[Written, dict[str, str]]]:
    """Pair each word with its row of `words.csv`."""
    with open(table, newline="") as stream:
        rows = list(csv.DictReader(stream))
    words = [word for name in sorted(transcripts) for word in transcripts[name]]
    return list(zip(words, rows, strict=True))
