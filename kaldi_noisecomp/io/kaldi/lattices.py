"""This module reads Kaldi's lattices to find their best paths, and writes lattices of one path."""

from __future__ import annotations

import math
import re
import struct
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from kaldi_noisecomp.base.arrays import Indices

from .tables import read_table
from .tokens import TokenReader

_MAGIC = struct.pack("<i", 2125659606)
_HEADER, _COSTS, _LABELS = struct.Struct("<iiQqqq"), struct.Struct("<ff"), struct.Struct("<ii")
_COUNT, _NUMBER = struct.Struct("<q"), struct.Struct("<i")
_HAS_SYMBOLS = 3
_LINE_END = re.compile(rb"\n")
_END = -1


class Arc(NamedTuple):
    """An arc of a lattice has a word, or 0, and two costs. A final cost is an arc to `_END`."""

    source: int
    target: int
    word: int
    graph_cost: float
    acoustic_cost: float


class Lattice(NamedTuple):
    """A lattice lists its arcs so that each follows all arcs that lead to it."""

    start: int
    arcs: list[Arc]

    def best_words(self, lm_weight: float) -> list[int]:
        """Return the words of the best path, as `lattice-best-path --lm-scale` does."""
        costs, last_arcs = {self.start: 0.0}, {}
        for arc in self.arcs:
            cost = costs.get(arc.source, math.inf) + lm_weight * arc.graph_cost + arc.acoustic_cost
            if cost < costs.get(arc.target, math.inf):
                costs[arc.target], last_arcs[arc.target] = cost, arc
        words, state = [], _END
        while state in last_arcs:
            words.append(last_arcs[state].word)
            state = last_arcs[state].source
        return [word for word in reversed(words) if word]


def read_lattices(rspecifier: str) -> Iterator[tuple[str, Lattice]]:
    """Read lattices, compact or not and binary or text, without their transition-ids."""
    return read_table(rspecifier, _read_lattice)


def _read_lattice(reader: TokenReader) -> Lattice:
    start, arcs = (_binary_arcs if reader.peek()[:1] == _MAGIC[:1] else _text_arcs)(reader)
    leaving, waiting = defaultdict(list), Counter(arc.target for arc in arcs)
    for arc in arcs:
        leaving[arc.source].append(arc)
    ordered = [arc for arc in arcs if not waiting[arc.source]]
    for arc in ordered:  # which grows as states are reached
        waiting[arc.target] -= 1
        if not waiting[arc.target]:
            ordered += leaving[arc.target]
    if len(ordered) < len(arcs):
        raise reader.corrupt("the lattice has a cycle")
    return Lattice(start, ordered)


def _binary_arcs(reader: TokenReader) -> tuple[int, list[Arc]]:
    def number(form: struct.Struct = _NUMBER) -> int:
        return int(form.unpack(reader.take(form.size))[0])

    def costs() -> tuple[float, float]:
        graph, acoustic = _COSTS.unpack(reader.take(_COSTS.size))
        if kind == b"compactlattice44":
            reader.take(_NUMBER.size * number())
        return graph, acoustic

    if reader.take(len(_MAGIC)) != _MAGIC or reader.take(number()) != b"vector":
        raise reader.corrupt("expected a lattice")
    kind = reader.take(number())
    _, flags, _, start, states, _ = _HEADER.unpack(reader.take(_HEADER.size))
    if kind not in (b"compactlattice44", b"lattice4") or flags & _HAS_SYMBOLS:
        raise reader.corrupt(f"expected a lattice, found an FST of type {kind[:40]!a}")
    arcs = []
    for state in range(states):
        if math.isfinite((final := costs())[0]):
            arcs.append(Arc(state, _END, 0, *final))
        for _ in range(number(_COUNT)):
            (_, word), weight = _LABELS.unpack(reader.take(_LABELS.size)), costs()
            arcs.append(Arc(state, number(), word, *weight))
    return start, arcs


def _text_arcs(reader: TokenReader) -> tuple[int, list[Arc]]:
    def line() -> list[bytes]:
        text = reader.take_until(_LINE_END)
        reader.take(1)
        return text.split()

    arcs = []
    if line():
        raise reader.corrupt("expected a lattice")
    while columns := line():
        weight = columns.pop().split(b",") if b"," in columns[-1] else [b"0", b"0"]
        try:
            source, *others = map(int, columns)
            target, word = (others[0], others[-1]) if others else (_END, 0)
            arcs.append(Arc(source, target, word, float(weight[0]), float(weight[1])))
        except ValueError:
            raise reader.corrupt("expected the numbers of an arc") from None
    return arcs[0].source if arcs else 0, arcs


def encode_linear_lattice(
    words: Sequence[int], transition_ids: Indices, graph_cost: float, acoustic_cost: float
) -> bytes:
    """Encode one path as a compact lattice, as it follows its key in a text archive.

    The first arc carries all the frames and costs.
    """
    whole = f"{graph_cost:.7g},{acoustic_cost:.7g},{'_'.join(map(str, transition_ids.tolist()))}"
    labels = list(words) or [0]
    arcs = (f"{n} {n + 1} {word} {'0,0,' if n else whole}\n" for n, word in enumerate(labels))
    return f"\n{''.join(arcs)}{len(labels)} 0,0,\n\n".encode()
