"""This module builds an utterance's graph with the paths and costs of `compile-train-graphs`."""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.lexicon.lexicon import PhoneGraph
from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.io.kaldi.graph import ARC, GraphArcs

from .hmms import Hmms
from .phones_in_context import in_context


class TrainingGraph(NamedTuple):
    """A training graph has the HMM states of one transcript, with labels numbered afresh."""

    arcs: GraphArcs
    """An input label is a place in `ids`, and an output label one in `words`."""
    ids: Indices
    """The transition-ids that occur, after a 0."""
    words: list[int]
    """For each phone, the place of the word that it starts, if any."""


def training_graph(phones: PhoneGraph, hmms: Hmms, is_careful: bool) -> TrainingGraph:
    """Replace each phone of a graph by its HMM.

    Each phone is entered by an arc that takes no frame, and self-loops precede the way on.
    """
    in_order, states = in_context(phones, hmms.tree.width, hmms.tree.centre)
    sources, ends, costs, contexts, words = map(list, zip(*in_order, strict=True))
    is_spoken = np.array(list(map(bool, contexts)))
    sizes, *inner = zip(*map(hmms.of, filter(None, contexts)), strict=True)
    counts, firsts = list(map(len, inner[0])), states + np.cumsum(sizes) - sizes
    froms, tos, ids = (np.fromiter(chain.from_iterable(part), np.int32) for part in inner)
    entered, bases = np.array(ends), firsts.repeat(counts)
    tos = np.where(tos == np.repeat(sizes, counts), entered[is_spoken].repeat(counts), bases + tos)
    entered[is_spoken] = firsts
    used, labels = np.unique(
        np.concatenate([np.zeros(len(ends), np.int32), ids]), return_inverse=True
    )
    arcs = np.zeros(len(labels), ARC)
    arcs["ilabel"], arcs["to"] = labels, np.concatenate([entered, tos])
    arcs["weight"] = np.concatenate([costs, hmms.costs[ids]])
    arcs["olabel"][: len(ends)] = np.arange(1, len(ends) + 1) * is_spoken
    origins, states = np.concatenate([sources, bases + froms]), states + sum(sizes)
    if is_careful:
        arcs, origins, states = _with_dead_end(arcs, origins, states)
    finals, order = np.full(states, np.inf, np.float32), np.argsort(origins, kind="stable")
    finals[1] = 0
    starts = np.searchsorted(origins[order], np.arange(states + 1)).astype(np.uint32)
    return TrainingGraph(GraphArcs("vector", 0, starts, finals, arcs[order]), used, [0, *words])


def _with_dead_end(arcs: Array, origins: Indices, states: int) -> tuple[Array, Indices, int]:
    """Add a copy of the graph after its end, which draws away a path that has finished too soon."""
    copy, link = arcs.copy(), np.array([(0, 0, 0, states)], ARC)
    copy["to"] += states
    return (
        np.concatenate([arcs, copy, link]),
        np.concatenate([origins, origins + states, [1]]),
        2 * states,
    )
