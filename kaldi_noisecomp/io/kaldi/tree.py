"""This module reads Kaldi's `tree`, which maps a phone in context to the pdf of each HMM state."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.io.files.streams import open_input

from .tokens import TokenReader

_PDF_CLASS = -1  # the key that asks for the pdf class; other keys are places in the context
_WIDEST_CONTEXT, _LARGEST_TABLE = 9, 1_000_000


class _Question(NamedTuple):
    """A _Question branches on whether a key's value is in a set (Kaldi's SplitEventMap)."""

    key: int
    yes_values: frozenset[int]
    yes: _Node
    no: _Node


class _Table(NamedTuple):
    """A _Table has a child for each value of a key (Kaldi's TableEventMap)."""

    key: int
    children: list[_Node]


_Node = _Question | _Table | int | None


class Tree(NamedTuple):
    """A Tree is Kaldi's phonetic decision tree, which gives the pdfs of a phone in its context.

    A context is `width` phones, of which number `centre` is the one spoken. 0 is no phone.
    """

    width: int
    centre: int
    root: _Node

    def pdf(self, context: Sequence[int], pdf_class: int) -> int | None:
        """Return the pdf for a pdf class of the context's centre phone, or None if it has none."""
        node = self.root
        while isinstance(node, tuple):
            value = pdf_class if node.key == _PDF_CLASS else context[node.key]
            if isinstance(node, _Question):
                node = node.yes if value in node.yes_values else node.no
            else:
                node = node.children[value] if value < len(node.children) else None
        return node


def read_tree(path: Path) -> Tree:
    with open_input(path) as source:
        reader = TokenReader(source)
        reader.start_object()
        reader.expect("ContextDependency")
        width = reader.integer(1, _WIDEST_CONTEXT)
        centre = reader.integer(0, width - 1)
        reader.expect("ToPdf")
        try:
            root = _read_node(reader, width)
        except RecursionError:
            raise reader.corrupt("the tree is too deep") from None
        reader.expect("EndContextDependency")
    return Tree(width, centre, root)


def _read_node(reader: TokenReader, width: int) -> _Node:
    kind = reader.expect("SE", "CE", "TE", "NULL")
    if kind in ("CE", "NULL"):
        return reader.integer() if kind == "CE" else None
    key = reader.integer(_PDF_CLASS, width - 1)
    if kind == "SE":
        values = _read_set(reader)
        reader.expect("{")
        question = _Question(key, values, _read_node(reader, width), _read_node(reader, width))
        reader.expect("}")
        return question
    size = struct.unpack("<xI", reader.take(5))[0] if reader.binary else reader.integer()
    if size > _LARGEST_TABLE:
        raise reader.corrupt(f"a table of the tree claims {size} entries")
    reader.expect("(")
    children = [_read_node(reader, width) for _ in range(size)]
    reader.expect(")")
    return _Table(key, children)


def _read_set(reader: TokenReader) -> frozenset[int]:
    if reader.binary:
        return frozenset(np.frombuffer(reader.take(4 * reader.integer()), "<i4").tolist())
    reader.expect("[")
    return frozenset(map(reader.parse_integer, iter(reader.word, "]")))
