"""The arcs of a decoding graph as arrays, so that it can be checked before it is searched.

OpenFst and the decoder trust a graph: a bad count or label would crash the process.
"""

from __future__ import annotations

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices
from ..errors import NoiseCompError
from .streams import open_input
from .tokens import TokenReader

_FST_MAGIC = 2125659606
_ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("weight", "<f4"), ("to", "<i4")])
_CONST_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("count", "<u4"), ("epsilons", "<u8")])
_SYMBOL_TABLE_FLAGS, _ALIGNED_FLAG = (1, 2), 4


class GraphArcs(NamedTuple):
    kind: str
    """`const` or `vector`."""
    num_states: int
    sources: Indices
    arcs: Array
    """Records with `ilabel`, `olabel`, `weight` and `to`."""


def read_graph_arcs(path: Path) -> GraphArcs:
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
        body = np.memmap(path, np.uint8, "r", reader.position)
        if kind == "const":
            aligned = bool(flags & _ALIGNED_FLAG) or version == 1
            counts, arcs = _const_arcs(reader, body, states, arc_count, aligned)
        else:
            counts, arcs = _vector_arcs(reader, body, states)
        if not 0 <= start < len(counts) or not len(arcs):
            raise reader.corrupt("the graph has no start state or no arcs")
        lowest = min(arcs[field].min() for field in ("ilabel", "olabel", "to"))
        if lowest < 0 or arcs["to"].max() >= len(counts) or not (arcs["weight"] > -1e30).all():
            raise reader.corrupt("the graph has an impossible arc")
    sources = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return GraphArcs(kind, len(counts), sources, arcs)


def _string(reader: TokenReader) -> str:
    return reader.take(struct.unpack("<i", reader.take(4))[0]).decode("latin-1")


def _skip_symbols(reader: TokenReader) -> None:
    reader.take(4)
    _string(reader)
    for _ in range(struct.unpack("<qq", reader.take(16))[1]):
        _string(reader)
        reader.take(8)


def _const_arcs(
    reader: TokenReader, body: Array, states: int, arc_count: int, aligned: bool
) -> tuple[Indices, Array]:
    def align(offset: int) -> int:
        return offset + (-(reader.position + offset) % 16 if aligned else 0)

    states_end = align(0) + states * _CONST_STATE.itemsize
    arcs_end = align(states_end) + arc_count * _ARC.itemsize
    if min(states, arc_count) < 0 or arcs_end > len(body):
        raise reader.corrupt(f"{states} states and {arc_count} arcs do not fit in the file")
    table = body[align(0) : states_end].view(_CONST_STATE)
    counts = table["count"].astype(np.int64)
    if counts.sum() != arc_count or (table["first"] != np.cumsum(counts) - counts).any():
        raise reader.corrupt("the graph's states do not match its arcs")
    return counts, body[align(states_end) : arcs_end].view(_ARC)


def _vector_arcs(reader: TokenReader, body: Array, states: int) -> tuple[Indices, Array]:
    """Each state is a final weight, a count and that many arcs. `states` is -1 if unknown."""
    raw, position, counts = body.data, 0, []
    while position + 12 <= len(raw):
        (count,) = struct.unpack_from("<q", raw, position + 4)
        if count < 0:
            break
        counts.append(count)
        position += 12 + count * _ARC.itemsize
    if position != len(raw) or states not in (-1, len(counts)):
        raise reader.corrupt("the graph's states do not fill the file")
    sizes = np.array(counts)
    is_arc = np.ones(len(raw) // 4, bool)
    state_starts = np.cumsum(3 + 4 * sizes) - (3 + 4 * sizes)
    is_arc[state_starts[:, None] + np.arange(3)] = False
    return sizes, np.asarray(body).view("<i4")[is_arc].view(_ARC)
