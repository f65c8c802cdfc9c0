"""This module builds an utterance's open graph: Kaldi's paths, and ways to leave them.

A *position* counts the words of the transcript that have been begun or skipped. A gap is first
added as a phone at each position, so that its neighbours get their contexts as beside a pause.
All its arcs at one position are then replaced by one hub.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.lexicon.lexicon import NO_WORD, PhoneArc, PhoneGraph
from kaldi_noisecomp.alignment.search.hmms import Hmm, Hmms
from kaldi_noisecomp.alignment.search.phones_in_context import ContextArc, in_context
from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.decoding.text.spelling import Word

from .arcs import GAP, NO_FRAME, NO_PHONE, distinct, joined, make_arcs
from .hubs import JUMPING, LEAVING, RETURNING, hub_arcs, hub_size, pause_arcs

START, END = 0, 1

PHONE = np.dtype(
    [("symbol", "i4"), ("word", "i4"), ("depth", "i4"), ("ends_word", "?"), ("end_state", "i4")]
)
"""`word` is `NO_WORD` for a pause between words, and `depth` counts the word's earlier phones."""


class OpenGraph(NamedTuple):
    """An open graph has HMM states for every way to say a transcript or to differ from it.

    Attributes:
        words: Those of the transcript.
        arcs: Those that take no frame are in an order in which one sweep can follow them all.
        phones: One `PHONE` for each copy of an HMM.
        positions: The position of each state.
        returning: For each position, the state from which a path takes up the transcript again.
        passing: For each position, the state in which a long skip passes it.
        by_position: The numbers of the arcs, sorted by the position that they lead to.
        hub_arcs: Where in `arcs` the ways of leaving the transcript are.
        loose_costs: Their costs for a transcript that has shown itself to be loose.
        firsts: Where each position starts in `by_position`, and then where the last one ends.
    """

    words: Sequence[Word]
    arcs: Array
    phones: Array
    positions: Indices
    returning: Indices
    passing: Indices
    by_position: Indices
    firsts: Indices
    hub_arcs: slice
    loose_costs: Array

    def with_costs(self, of_leaving: Array | float, of_each_word: float = 0) -> OpenGraph:
        """Return the same graph with other costs of leaving, and a further one for spoken words."""
        arcs, phones = self.arcs.copy(), self.phones
        arcs["cost"][self.hub_arcs] = of_leaving
        enters = np.flatnonzero((arcs["pdf"] == NO_FRAME) & (arcs["phone"] != NO_PHONE))
        starts_word = (phones["word"] >= 0) & (phones["depth"] == 0)
        arcs["cost"][enters] += of_each_word * starts_word[arcs["phone"][enters]]
        return self._replace(arcs=arcs)

    @property
    def first_hub(self) -> int:
        """Return the first state of the hubs, which come after all of Kaldi's states."""
        return int(self.returning[0]) - RETURNING

    @property
    def num_words(self) -> int:
        return len(self.words)


def open_graph(
    phone_graph: PhoneGraph,
    words: Sequence[Word],
    hmms: Hmms,
    pause: int,
    acoustic_scale: float,
) -> OpenGraph:
    """Build the open graph of a transcript. A gap is the phone `pause` to its neighbours."""
    tree, num_words = hmms.tree, len(words)
    in_order, num_junctions = in_context(
        _with_gaps(phone_graph, num_words), tree.width, tree.centre
    )
    links = _Links.of(in_order, num_junctions, tree.centre)
    is_spoken, is_gap = links.symbols > 0, links.symbols == GAP
    contexts = (
        tuple(pause if phone == GAP else phone for phone in link.context)
        if GAP in link.context
        else link.context
        for link, spoken in zip(in_order, is_spoken.tolist(), strict=True)
        if spoken
    )
    entries, inner, sizes = _hmm_arcs(links, is_spoken, list(map(hmms.of, contexts)), hmms)
    pause_hmm, first_hub = hmms.of((pause,) * tree.width), num_junctions + sizes.sum()
    hubs = first_hub + hub_size(pause_hmm) * np.arange(num_words + 1)
    is_empty, gap_hubs = links.symbols == 0, hubs[links.positions[links.sources[is_gap]]]
    empty = make_arcs(links.sources[is_empty], links.targets[is_empty], links.costs[is_empty])
    leaving = distinct(make_arcs(links.sources[is_gap], gap_hubs + LEAVING, 0))
    before = joined([empty[empty["to"] != END], leaving])
    scale = max(acoustic_scale, tuned.LEAST_LEAVING_SCALE)
    strict, loose = (
        joined(hub_arcs(hubs, scale, hmms.usual_cost, *shares))
        for shares in ((1, 1), (tuned.LOOSE_COST_SHARE, tuned.LOOSE_WORD_COST_SHARE))
    )
    arcs = joined(
        [
            before,
            strict,
            *pause_arcs(hubs, pause_hmm, hmms),
            distinct(make_arcs(gap_hubs + RETURNING, links.targets[is_gap], links.costs[is_gap])),
            empty[empty["to"] == END],
            entries,
            inner,
        ]
    )
    positions = np.concatenate(
        [
            links.positions,
            links.positions[links.targets[is_spoken]].repeat(sizes),
            np.arange(num_words + 1).repeat(hub_size(pause_hmm)),
        ]
    ).astype(np.int32)
    reached = positions[arcs["to"]]
    return OpenGraph(
        words,
        arcs,
        links.phones(pause)[is_spoken],
        positions,
        hubs + RETURNING,
        hubs + JUMPING,
        np.argsort(reached, kind="stable").astype(np.int32),
        np.concatenate([[0], np.cumsum(np.bincount(reached))]),
        slice(len(before), len(before) + len(strict)),
        loose["cost"],
    )


def _with_gaps(graph: PhoneGraph, num_words: int) -> PhoneGraph:
    """Add a gap wherever a word can start or the transcript can end."""
    first_new = len(graph.arcs)
    after_gaps: list[dict[PhoneArc, None]] = [{} for _ in range(num_words + 1)]
    arcs = []
    for state, leaving in enumerate(graph.arcs):
        starts = [arc for arc in leaving if arc.word != NO_WORD]
        if starts or state in graph.finals:
            position = starts[0].word if starts else num_words
            after_gaps[position] |= dict.fromkeys(starts)
            leaving = [*leaving, PhoneArc(first_new + position, GAP, 0)]
        arcs.append(leaving)
    for starts in map(list, after_gaps):
        cheapest = {arc[:2]: arc for arc in sorted(starts, key=lambda arc: -arc.cost)}
        arcs.append(list(cheapest.values()))
    return PhoneGraph(arcs, graph.finals | {first_new + num_words: 0})


class _Links(NamedTuple):
    """Links are the arcs of `in_context`, as arrays. Their states are called junctions."""

    sources: Indices
    targets: Indices
    costs: Array
    symbols: Indices
    """The phone that each link speaks, or 0."""
    starts_word: Array
    positions: Indices
    """The position of each junction."""
    depths: Indices
    """The number of its word's phones that precede each junction."""

    @classmethod
    def of(cls, in_order: list[ContextArc], num_junctions: int, centre: int) -> _Links:
        positions, depths = [0] * num_junctions, [0] * num_junctions
        for source, to, _, _, word in in_order:
            positions[to] = positions[source] if word == NO_WORD else word + 1
            depths[to] = max(depths[to], depths[source] + 1) if word == NO_WORD else 1
        sources, targets, costs, contexts, words = zip(*in_order, strict=True)
        symbols = [context[centre] if context else 0 for context in contexts]
        columns = (
            sources,
            targets,
            costs,
            symbols,
            np.not_equal(words, NO_WORD),
            positions,
            depths,
        )
        return cls(*map(np.array, columns))

    def phones(self, pause: int) -> Array:
        """Return a `PHONE` for each link."""
        is_between = np.zeros(len(self.positions), bool)
        is_between[self.sources[self.starts_word | (self.symbols == GAP)]] = is_between[END] = True
        is_optional = (self.symbols == pause) & ~self.starts_word & is_between[self.targets]
        is_between[self.sources[is_optional]] = True
        phones = np.empty(len(self.symbols), PHONE)
        phones["symbol"], phones["end_state"] = self.symbols, self.targets
        phones["word"] = np.where(is_optional, NO_WORD, self.positions[self.targets] - 1)
        phones["depth"] = np.where(self.starts_word, 0, self.depths[self.sources])
        phones["ends_word"] = is_between[self.targets] & ~is_optional
        return phones


def _hmm_arcs(
    links: _Links, is_spoken: Array, copies: list[Hmm], hmms: Hmms
) -> tuple[Array, Array, Indices]:
    """Return the arcs into the spoken links' HMMs, the arcs inside them, and the HMMs' sizes."""
    sizes = np.array([hmm.size for hmm in copies], np.int32)
    counts = np.array([len(hmm.ids) for hmm in copies], np.int32)
    firsts = (len(links.positions) + np.cumsum(sizes) - sizes).astype(np.int32)
    entries = make_arcs(links.sources[is_spoken], firsts, links.costs[is_spoken])
    entries["phone"] = np.arange(len(copies))
    sources, targets, ids = (
        np.fromiter(chain.from_iterable(map(attrgetter(part), copies)), np.int32)
        for part in ("sources", "targets", "ids")
    )
    phone = entries["phone"].repeat(counts)
    leaves = targets == sizes[phone]
    targets = np.where(leaves, links.targets[is_spoken][phone], firsts[phone] + targets)
    inner = make_arcs(firsts[phone] + sources, targets, hmms.costs[ids], hmms.transitions.pdfs[ids])
    inner["phone"], inner["step"] = phone, np.arange(len(ids)) - (np.cumsum(counts) - counts)[phone]
    return entries, inner, sizes
