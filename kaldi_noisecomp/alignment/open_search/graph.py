"""This module builds an utterance's open graph: Kaldi's paths, and ways to leave them.

A *position* counts the words of the transcript that have been begun or skipped. A gap is first
added as a phone at each position, so that its neighbours get their contexts as beside a pause.
All its arcs at one position are then replaced by one set of these states:

                                 ┌── pause <──┐
                                 v            │
    word ends ─> LEAVING ─> gap's frames ─> HEARD ─> RETURNING ─> next word
                    │                         │
                    v                         v
                SKIPPING words          REPLACING words ─> RETURNING, at a later position

Skipping and replacing cost something for each word. Both can go over into JUMPING, which does not.
"""

from __future__ import annotations

from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Indices
from ...constants import alignment as tuned
from ..hmms import Hmm, Hmms
from ..lexicon import NO_WORD, PhoneArc, PhoneGraph
from ..phones_in_context import ContextArc, in_context

GAP = -1
"""This stands for untranscribed sound, in place of a phone or a pdf."""
NO_FRAME = -2
"""This stands in place of a pdf on the arcs that take no frame."""
NO_PHONE = -1
START, END = 0, 1

ARC = np.dtype(
    [("source", "i4"), ("to", "i4"), ("cost", "f4"), ("pdf", "i4"), ("phone", "i4"), ("step", "i4")]
)
"""`phone` is a place in `OpenGraph.phones`, on the arc that enters it and on those of its HMM.
`step` is the place of such an arc in its HMM."""

PHONE = np.dtype(
    [("symbol", "i4"), ("word", "i4"), ("depth", "i4"), ("ends_word", "?"), ("end_state", "i4")]
)
"""`word` is `NO_WORD` for a pause between words, and `depth` counts the word's earlier phones."""

_LEAVING, _RETURNING, _SKIPPING, _REPLACING, _JUMPING, _HEARD, _FIRST_FRAME = range(7)


class OpenGraph(NamedTuple):
    """An open graph has HMM states for every way to say a transcript or to differ from it.

    Attributes:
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
    def num_words(self) -> int:
        return len(self.returning) - 1


def open_graph(
    phone_graph: PhoneGraph, num_words: int, hmms: Hmms, pause: int, acoustic_scale: float
) -> OpenGraph:
    """Build the open graph of a transcript. A gap is the phone `pause` to its neighbours."""
    tree = hmms.tree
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
    hub_size = _FIRST_FRAME + tuned.LEAST_GAP_FRAMES + pause_hmm.size
    hubs = first_hub + hub_size * np.arange(num_words + 1)
    is_empty, gap_hubs = links.symbols == 0, hubs[links.positions[links.sources[is_gap]]]
    empty = _arcs(links.sources[is_empty], links.targets[is_empty], links.costs[is_empty])
    leaving = _distinct(_arcs(links.sources[is_gap], gap_hubs + _LEAVING, 0))
    before = np.concatenate([empty[empty["to"] != END], leaving])
    scale = max(acoustic_scale, tuned.LEAST_LEAVING_SCALE)
    strict, loose = (
        np.concatenate(_hub_arcs(hubs, scale, hmms.usual_cost, *shares))
        for shares in ((1, 1), (tuned.LOOSE_COST_SHARE, tuned.LOOSE_WORD_COST_SHARE))
    )
    arcs = np.concatenate(
        [
            before,
            strict,
            *_pause_arcs(hubs, pause_hmm, hmms),
            _distinct(_arcs(gap_hubs + _RETURNING, links.targets[is_gap], links.costs[is_gap])),
            empty[empty["to"] == END],
            entries,
            inner,
        ]
    )
    positions = np.concatenate(
        [
            links.positions,
            links.positions[links.targets[is_spoken]].repeat(sizes),
            np.arange(num_words + 1).repeat(hub_size),
        ]
    ).astype(np.int32)
    reached = positions[arcs["to"]]
    return OpenGraph(
        arcs,
        links.phones(pause)[is_spoken],
        positions,
        hubs + _RETURNING,
        hubs + _JUMPING,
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
            depths[to] = depths[source] + 1 if word == NO_WORD else 1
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
    entries = _arcs(links.sources[is_spoken], firsts, links.costs[is_spoken])
    entries["phone"] = np.arange(len(copies))
    sources, targets, ids = (
        np.fromiter(chain.from_iterable(map(attrgetter(part), copies)), np.int32)
        for part in ("sources", "targets", "ids")
    )
    phone = entries["phone"].repeat(counts)
    leaves = targets == sizes[phone]
    targets = np.where(leaves, links.targets[is_spoken][phone], firsts[phone] + targets)
    inner = _arcs(firsts[phone] + sources, targets, hmms.costs[ids], hmms.transitions.pdfs[ids])
    inner["phone"], inner["step"] = phone, np.arange(len(ids)) - (np.cumsum(counts) - counts)[phone]
    return entries, inner, sizes


def _hub_arcs(
    hubs: Indices, scale: float, transition_cost: float, share: float, share_of_each: float
) -> list[Array]:
    """Return the arcs among the states with which paths leave the transcript.

    A path pays a `share` of the costs of leaving, and `share_of_each` of those of a word or a
    frame. A gap pays the usual `transition_cost` of a frame too, or it would profit from any option
    that raises those costs.
    """
    here, following, once, each = hubs[:-1], hubs[1:], scale * share, scale * share_of_each
    frames = hubs[:, None] + _FIRST_FRAME + np.arange(tuned.LEAST_GAP_FRAMES)
    last, heard = frames[:, -1], hubs + _HEARD
    each_frame = transition_cost + each * tuned.GAP_FRAME_COST
    gap, skipping = once * tuned.GAP_COST, each * tuned.SKIPPED_WORD_COST
    # Replacing one word always costs in full, as it is the usual way to lose a right one.
    replacing = (
        scale * (tuned.GAP_COST + tuned.SKIP_AFTER_GAP_COST + tuned.REPLACED_WORD_COST) - gap
    )
    onward = [
        _arcs(here + _REPLACING, following + _REPLACING, each * tuned.REPLACED_WORD_COST),
        _arcs(here + _REPLACING, following + _JUMPING, once * tuned.JUMP_AFTER_GAP_COST),
        _arcs(here + _SKIPPING, following + _SKIPPING, skipping),
        _arcs(here + _SKIPPING, following + _JUMPING, once * tuned.JUMP_COST),
        _arcs(here + _JUMPING, following + _JUMPING, each * tuned.JUMPED_WORD_COST),
    ]
    return [
        _arcs(hubs + _LEAVING, frames[:, 0], gap, GAP),
        _arcs(frames[:, :-1].ravel(), frames[:, 1:].ravel(), each_frame, GAP),
        _arcs(last, last, each_frame, GAP),
        _arcs(last, heard, 0),
        _arcs(heard, frames[:, 0], once * tuned.GAP_RESUMING_COST, GAP),
        _arcs(here + _LEAVING, following + _SKIPPING, once * tuned.SKIP_COST + skipping),
        _arcs(heard[:-1], following + _REPLACING, replacing),
        np.stack(onward, axis=1).ravel(),
        _arcs(heard, hubs + _RETURNING, 0),
        *(_arcs(hubs + way, hubs + _RETURNING, 0) for way in (_SKIPPING, _REPLACING, _JUMPING)),
    ]


def _pause_arcs(hubs: Indices, hmm: Hmm, hmms: Hmms) -> list[Array]:
    """Return the arcs of the pause inside each gap.

    Without it, a path would put a false word into a long gap just to reach the pause after it.
    """
    first, heard = hubs + _FIRST_FRAME + tuned.LEAST_GAP_FRAMES, hubs + _HEARD
    states = [*(first + state for state in range(hmm.size)), heard]
    inner = (
        _arcs(states[source], states[target], hmms.costs[number], hmms.transitions.pdfs[number])
        for source, target, number in zip(hmm.sources, hmm.targets, hmm.ids, strict=True)
    )
    return [_arcs(heard, first, 0), *inner]


def _arcs(
    sources: Indices, targets: Indices, costs: Array | float, pdfs: Indices | int = NO_FRAME
) -> Array:
    arcs = np.zeros(len(sources), ARC)
    arcs["source"], arcs["to"], arcs["cost"] = sources, targets, costs
    arcs["pdf"], arcs["phone"] = pdfs, NO_PHONE
    return arcs


def _distinct(arcs: Array) -> Array:
    """Keep one arc for each pair of states, since forward-backward would count every copy."""
    pairs = arcs["source"].astype(np.int64) << 32 | arcs["to"]
    return arcs[np.unique(pairs, return_index=True)[1]]
