"""This module finds when each word of a best path starts and ends.

A graph may put a word's label anywhere in or near the word, so the times come from the phones.
"""

from __future__ import annotations

import logging
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.checksums import stamp
from kaldi_noisecomp.io.files.text import fields, read_lines, read_symbols
from kaldi_noisecomp.model.directory.model_dir import ModelDir

from .search.graph import Graph
from .search.path import BestPath

log = logging.getLogger(__name__)

_Spans = list[tuple[int, int]]
"""Each word's first phone, and the one after its last."""


class Word(NamedTuple):
    """A recognised word, with its start and end in seconds.

    `conf` is its posterior, from 0 to 1. It is None while the utterance goes on.
    """

    word: str
    start: float
    end: float
    conf: float | None = None

    def moved(self, seconds: float) -> Word:
        """Return the same word so many seconds later."""
        return self._replace(start=round(self.start + seconds, 3), end=round(self.end + seconds, 3))


class WordTimer:
    """A timer divides a path's phones among its words.

    It reads the positions in the phones' names, as in AA_B, or else the graph's
    `phones/align_lexicon.int`. With neither, it has to go by the labels.
    """

    def __init__(self, graph: Graph, model_dir: ModelDir) -> None:
        system = model_dir.final
        assert system.model.transitions is not None
        self._transitions, self._names = system.model.transitions, graph.words
        self._is_pause = system.is_pause[self._transitions.pdfs]
        self._shift = model_dir.front_end.config.frame_shift_ms / 1000
        tables = (folder / "phones.txt" for folder in (graph.path, model_dir.files_path))
        phones = next((read_symbols(file) for file in tables if file.is_file()), {})
        self._first_phones = [n for n, name in phones.items() if name.endswith(("_B", "_S"))]
        self._last_phones = [n for n, name in phones.items() if name.endswith(("_E", "_S"))]
        self._lexicon: dict[int, list[list[int]]] = {}
        lexicon = graph.path / "phones/align_lexicon.int"
        self.marks = stamp(lexicon), self._first_phones, self._last_phones
        """What the times depend on, beside the graph and the model."""
        if self._last_phones:
            return
        if not lexicon.is_file():
            log.warning(
                "%s is missing, so the words' times are rough. Copy it from the lang directory",
                lexicon,
            )
            return
        for line in read_lines(lexicon):
            try:
                word, _, *sounds = map(int, fields(line.value))
            except ValueError:
                raise NoiseCompError(
                    f"{line.place}: expected two words and their phones, as numbers."
                ) from None
            self._lexicon.setdefault(word, []).append(sounds)

    def words(self, path: BestPath, offset: float = 0) -> list[Word]:
        """Return the words of a path whose first frame is at `offset` seconds."""
        if not path.words:
            return []
        edges = self._phone_edges(path.transition_ids)
        firsts = path.transition_ids[edges[:-1]]
        phones, is_pause = self._transitions.phones[firsts], self._is_pause[firsts]
        spans = (
            self._by_position(phones, len(path.words))
            or self._by_lexicon(phones.tolist(), is_pause, path.words)
            or self._by_label(edges, is_pause, path)
        )
        times = (offset + self._shift * edges[np.array(spans)]).round(3).tolist()
        known = path.confidences
        confidences = (
            [None] * len(times) if known is None else known.astype(float).round(3).tolist()
        )
        return [
            Word(self._names[word], start, end, confidence)
            for word, (start, end), confidence in zip(path.words, times, confidences, strict=True)
        ]

    def _phone_edges(self, ids: Indices) -> Indices:
        """Return the frame at which each phone starts, and then the number of frames.

        In a graph of `utils/mkgraph.sh` a state's self-loops follow the transition that leaves it.
        """
        transitions = self._transitions
        moves = np.flatnonzero(~transitions.is_self_loop[ids])
        is_last = transitions.ends_phone[ids[moves[:-1]]]
        pdfs = transitions.pdfs[ids]
        is_reordered = (pdfs[moves[1:] - 1] == pdfs[moves[:-1]]).all()
        starts = moves[1:][is_last] if is_reordered else moves[:-1][is_last] + 1
        return np.concatenate([[0], starts, [len(ids)]])

    def _by_position(self, phones: Indices, count: int) -> _Spans | None:
        """Read the spans of `count` words from the phones' names. The last may be unfinished."""
        starts = np.flatnonzero(np.isin(phones, self._first_phones)).tolist()
        ends = (np.flatnonzero(np.isin(phones, self._last_phones)) + 1).tolist()
        if not (self._last_phones and abs(len(starts) - count) <= 1):
            return None
        last = [len(phones)] * 2
        return list(zip((starts + last)[:count], (ends + last)[:count], strict=True))

    def _by_lexicon(self, phones: list[int], is_pause: Array, words: list[int]) -> _Spans | None:
        """Match the words' pronunciations to the phones, with pauses between them.

        The phones may stop inside the last word, or go on into one whose label is yet to come.
        """
        if not self._lexicon:
            return None
        ways: list[dict[int, tuple[int, int]]] = [{0: (0, 0)}]
        for word in words:  # for each end of this word: its start, and the end of the one before
            ends: dict[int, tuple[int, int]] = {}
            for before in ways[-1]:
                for start in range(before, _next_speech(is_pause, before) + 1):
                    for sounds in self._lexicon.get(word, ()):
                        heard = phones[start : start + len(sounds)]
                        if heard == sounds[: len(heard)]:
                            ends.setdefault(start + len(heard), (start, before))
            if not ends:
                return None
            ways.append(ends)
        end, spans = max(ways[-1]), []
        for ends in reversed(ways[1:]):
            start, before = ends[end]
            spans.append((start, end))
            end = before
        return spans[::-1]

    def _by_label(self, edges: Indices, is_pause: Array, path: BestPath) -> _Spans:
        """Let each word run from the phone of its label to the next word, less any pauses."""
        count, frames = len(is_pause), path.word_frames
        if frames is None:
            frames = np.linspace(0, edges[-1], len(path.words), endpoint=False, dtype=int)
        labelled = np.searchsorted(edges[1:-1], frames).tolist()
        starts = [_next_speech(is_pause, phone) for phone in labelled]
        spans = []
        for start, end in pairwise([*starts, count]):
            while end > start and is_pause[end - 1]:
                end -= 1
            spans.append((start, end))
        return spans


def _next_speech(is_pause: Array, phone: int) -> int:
    """Return the first phone from `phone` on that is no pause, or else the number of phones."""
    while phone < len(is_pause) and is_pause[phone]:
        phone += 1
    return phone
