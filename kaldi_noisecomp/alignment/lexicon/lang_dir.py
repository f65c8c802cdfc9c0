"""This module reads a Kaldi lang directory as a lexicon."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.checksums import stamp
from kaldi_noisecomp.io.files.text import fields, read_symbols, read_text
from kaldi_noisecomp.io.kaldi.graph import read_graph_arcs

from .lexicon import NO_WORD, PhoneArc, PhoneGraph, Way
from .phone_names import without_position


class LangDir:
    """A LangDir is a lexicon whose pronunciations and their costs are those of `L.fst`."""

    def __init__(self, path: Path) -> None:
        needed = [path / name for name in ("L.fst", "words.txt", "phones.txt")]
        for file in needed:
            if not file.exists():
                raise NoiseCompError(
                    f"{path} has no {file.name}. Pass a directory from utils/prepare_lang.sh, "
                    "or a dictionary file."
                )
        self.files, self._path = [*needed, path / "oov.int", path / "oov.txt"], path
        self._stamps = list(map(stamp, self.files))
        self._fst, self.phones = read_graph_arcs(needed[0]), read_symbols(needed[2])
        spoken = set(np.unique(self._fst.arcs["olabel"]).tolist()) - {0}
        self.entries = {word: n for n, word in read_symbols(needed[1]).items() if n in spoken}
        self._silent = {0, *(n for n, name in self.phones.items() if name.startswith("#"))}
        self.pause = _number(path / "phones/optional_silence.csl")
        named = fields(read_text(path / "oov.txt")) if (path / "oov.txt").exists() else []
        self._unknown = _number(path / "oov.int") or self.entries.get("".join(named), 0)
        self._arcs_by_word = cache(self._read_arcs)

    def basis(self, words: Sequence[str | None]) -> object:
        return self._stamps

    def ways(self, entry: str) -> list[Way]:
        """Follow each arc that starts the entry to the end of its word."""
        costs: dict[tuple[str, ...], float] = {}
        for first in self._first_arcs[self.entries[entry]]:
            names = tuple(without_position(self.phones[n]) for n in self._phones_from(first))
            costs[names] = min(float(self._fst.arcs["weight"][first]), costs.get(names, math.inf))
        return [Way(names, cost - min(costs.values())) for names, cost in costs.items() if names]

    def graph(self, words: Sequence[str | None]) -> PhoneGraph:
        """Compose `L.fst` with the words, where None stands for an unknown one."""
        if None in words and not self._unknown:
            raise NoiseCompError(f"{self._path} has no oov.int to say unknown words with. Add it.")
        labels = [self._unknown if word is None else self.entries[word] for word in words]
        pending, graph = [(self._fst.start, 0)], PhoneGraph([], {})
        numbers = {pending[0]: 0}
        for state, said in pending:
            by_word, leaving = self._arcs_by_word(state), []
            steps = [(0, said, NO_WORD)]
            if said < len(labels):
                steps.append((labels[said], said + 1, said))
            elif math.isfinite(final := float(self._fst.finals[state])):
                graph.finals[len(graph.arcs)] = final
            for label, then, word in steps:
                for to, phone, cost in by_word.get(label, ()):
                    if (to, then) not in numbers:
                        numbers[to, then] = len(pending)
                        pending.append((to, then))
                    leaving.append(PhoneArc(numbers[to, then], phone, cost, word))
            graph.arcs.append(leaving)
        return graph

    @cached_property
    def _first_arcs(self) -> dict[int, list[int]]:
        by_word, labels = defaultdict(list), self._fst.arcs["olabel"]
        for arc in np.flatnonzero(labels).tolist():
            by_word[int(labels[arc])].append(arc)
        return by_word

    def _phones_from(self, arc: int) -> Iterator[int]:
        """Yield the phones of the chain that an arc starts, up to a pause or another word."""
        arcs, firsts = self._fst.arcs, self._fst.firsts
        phone, _, _, state = arcs[arc].item()
        for _ in range(len(arcs)):  # a damaged file may have a loop
            if phone not in self._silent:
                yield phone
            if firsts[state] == firsts[state + 1] or math.isfinite(self._fst.finals[state]):
                return
            phone, word, _, state = arcs[firsts[state]].item()
            if word or phone == self.pause or phone in self._silent:
                return

    def _read_arcs(self, state: int) -> dict[int, list[tuple[int, int, float]]]:
        by_word, firsts = defaultdict(list), self._fst.firsts
        for phone, word, cost, to in self._fst.arcs[firsts[state] : firsts[state + 1]].tolist():
            by_word[word].append((to, 0 if phone in self._silent else phone, cost))
        return by_word


def _number(path: Path) -> int:
    """Read the one number in a file, or return 0 if the file is absent or empty."""
    text = read_text(path).strip() if path.exists() else ""
    if text and not (text.isdecimal() and len(text) < 10):
        raise NoiseCompError(f"{path} should hold one number. Run utils/prepare_lang.sh again.")
    return int(text or 0)
