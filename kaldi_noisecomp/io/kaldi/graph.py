"""This module reads the arcs of a decoding graph as arrays, and checks them before any search.

OpenFst and the decoder trust a graph: a bad count or label would crash the process.
"""

from __future__ import annotations

import struct
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, blocks
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.streams import open_input

from .tokens import TokenReader

_FST_MAGIC = 2125659606
ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("weight", "<f4"), ("to", "<i4")])
_CONST_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("count", "<u4"), ("epsilons", "<u8")])
_SYMBOL_TABLE_FLAGS, _ALIGNED_FLAG = (1, 2), 4
_STATES_AT_ONCE = 1 << 16  # so that checking a large graph takes little extra memory


class GraphArcs(NamedTuple):
    """GraphArcs holds a decoding graph as flat arrays, with the arcs ordered by source state."""

    kind: str
    """`const` or `vector`."""
    start: int
    firsts: Indices
    """State `s` owns the arcs `firsts[s]:firsts[s + 1]`, (states + 1,)."""
    finals: Array
    """The cost of ending in each state; infinite if it is not final."""
    arcs: Array
    """Records with `ilabel`, `olabel`, `weight` and `to`."""

    @property
    def num_states(self) -> int:
        return len(self.finals)

    def parts(self) -> Iterator[tuple[Indices, Array]]:
        """Yield (source states, arcs) for one block of states at a time, skipping empty blocks."""
        for span in blocks(self.num_states, _STATES_AT_ONCE):
            edges = self.firsts[span.start : span.stop + 1]
            if edges[-1] > edges[0]:
                sources = np.repeat(np.arange(span.start, span.stop), np.diff(edges))
                yield sources, self.arcs[edges[0] : edges[-1]]


def read_graph_arcs(path: Path) -> GraphArcs:
    """Read an OpenFst `const` or `vector` graph, refusing impossible counts, labels or weights."""
    with open_input(path) as source:
        if source.size is None:
            raise NoiseCompError(f"{path} must be a plain file. Unpack it with gunzip.")
        reader = TokenReader(source)
        if struct.unpack("<i", reader.take(4))[0] != _FST_MAGIC:
            raise reader.error("this is not an OpenFst graph. Make it with utils/mkgraph.sh.")
        kind, arc_type = _string(reader), _string(reader)
        if kind not in ("const", "vector") or arc_type != "standard":
            raise reader.error(
                f"a {kind[:20]!a} FST with {arc_type[:20]!a} arcs cannot be searched. "
                "Convert it: fstconvert --fst_type=const."
            )
        version, flags, _, start, states, arc_count = struct.unpack("<iiQqqq", reader.take(40))
        if version not in ((1, 2) if kind == "const" else (2,)) or not 0 <= flags < 8:
            raise reader.corrupt("the graph's header is not one that OpenFst writes")
        for flag in _SYMBOL_TABLE_FLAGS:
            if flags & flag:
                _skip_symbols(reader)
        size = source.size - reader.position
        if not size or not -1 <= states <= size // 12:
            raise reader.corrupt(f"the graph is empty, or claims {states} states")
        if kind == "const":
            aligned = bool(flags & _ALIGNED_FLAG) or version == 1
            firsts, finals, arcs = _const_arcs(reader, path, size, states, arc_count, aligned)
        else:
            firsts, finals, arcs = _vector_arcs(reader, path, size, states)
        graph = GraphArcs(kind, start, firsts.astype(np.uint32), finals, arcs)
        if not 0 <= start < graph.num_states or not 0 < len(graph.arcs) < 2**31:
            raise reader.corrupt("the graph has no start state or no arcs")
        for _, arcs in graph.parts():
            lowest = min(arcs[field].min() for field in ("ilabel", "olabel", "to"))
            is_inside = lowest >= 0 and arcs["to"].max() < graph.num_states
            if not (is_inside and (arcs["weight"] > -1e30).all()):
                raise reader.corrupt("the graph has an impossible arc")
        if not (graph.finals > -1e30).all():
            raise reader.corrupt("the graph has an impossible final weight")
    return graph


def _string(reader: TokenReader) -> str:
    return reader.take(struct.unpack("<i", reader.take(4))[0]).decode("latin-1")


def _skip_symbols(reader: TokenReader) -> None:
    reader.take(4)
    _string(reader)
    for _ in range(struct.unpack("<qq", reader.take(16))[1]):
        _string(reader)
        reader.take(8)


def _const_arcs(
    reader: TokenReader, path: Path, size: int, states: int, arc_count: int, aligned: bool
) -> tuple[Indices, Array, Array]:
    """Read the body of a `const` FST, and return the `firsts`, `finals` and `arcs` of GraphArcs."""

    def align(offset: int) -> int:
        return offset + (-offset % 16 if aligned else 0)

    states_start = align(reader.position)
    arcs_start = align(states_start + states * _CONST_STATE.itemsize)
    if min(states, arc_count) < 0 or arcs_start + arc_count * ARC.itemsize > reader.position + size:
        raise reader.corrupt(f"{states} states and {arc_count} arcs do not fit in the file")
    table = np.fromfile(path, _CONST_STATE, states, offset=states_start)
    firsts = _firsts(table["count"])
    if firsts[-1] != arc_count or (table["first"] != firsts[:-1]).any():
        raise reader.corrupt("the graph's states do not match its arcs")
    finals = table["final"].copy()
    del table
    return firsts, finals, np.fromfile(path, ARC, arc_count, offset=arcs_start)


def _vector_arcs(
    reader: TokenReader, path: Path, size: int, states: int
) -> tuple[Indices, Array, Array]:
    """Read the body of a `vector` FST, and return the `firsts`, `finals` and `arcs` of GraphArcs.

    In the file each state is a final weight, a count and that many arcs. `states` is -1 if unknown.
    """
    words = np.fromfile(path, np.int32, size // 4, offset=reader.position)
    view, position, counts, last = words.data, 0, array("i"), len(words) - 3
    while position <= last and (count := view[position + 1]) >= 0 and not view[position + 2]:
        counts.append(count)
        position += 3 + 4 * count
    if 4 * position != size or states not in (-1, len(counts)):
        raise reader.corrupt("the graph's states do not fill the file")
    firsts, finals = _firsts(np.asarray(counts)), np.empty(len(counts), np.float32)
    for span in blocks(len(counts), _STATES_AT_ONCE):  # pack the arcs together, in place
        edges = 4 * firsts[span.start : span.stop + 1]
        heads = edges + 3 * np.arange(span.start, span.stop + 1)
        finals[span] = words[heads[:-1]].view(np.float32)
        is_arc = np.ones(heads[-1] - heads[0], bool)
        is_arc[heads[:-1, None] - heads[0] + np.arange(3)] = False
        words[edges[0] : edges[-1]] = words[heads[0] : heads[-1]][is_arc]
    return firsts, finals, words[: 4 * firsts[-1]].view(ARC)


def _firsts(counts: Indices) -> Indices:
    """Turn the states' numbers of arcs into the index of each one's first arc, (states + 1,)."""
    firsts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, dtype=np.int64, out=firsts[1:])
    return firsts
