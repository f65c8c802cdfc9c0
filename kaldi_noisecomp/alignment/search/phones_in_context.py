"""This module expands a graph of phones, so that each arc knows its neighbours."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from kaldi_noisecomp.alignment.lexicon.lexicon import NO_WORD, PhoneArc, PhoneGraph

_END = -1  # the place past a final state
_NOTHING = (0, NO_WORD)


class ContextArc(NamedTuple):
    """A context arc says the phone at the centre of its `context`."""

    source: int
    to: int
    cost: float
    context: tuple[int, ...]
    """It is empty while the first phone still waits for those to its right."""
    word: int


def in_context(graph: PhoneGraph, width: int, centre: int) -> tuple[list[ContextArc], int]:
    """Return the arcs and the number of states. State 0 is the start, and 1 the only final one.

    A state is a place in `graph` and the last `width - 1` phones that led there. A phone is spoken
    once its right context has been read.
    """
    arcs: list[ContextArc] = []
    pending = [(0, (_NOTHING,) * (width - 1)), (_END, ())]
    numbers = {state: number for number, state in enumerate(pending)}
    following: dict[int, list[PhoneArc]] = {_END: [PhoneArc(_END, 0, 0)]}
    for source, (place, history) in enumerate(pending):
        if source == 1:
            continue
        if place not in following:
            following[place] = list(_next_phones(graph, place))
        for to, phone, cost, word in following[place]:
            window = (*history, (phone, word))
            is_done = to == _END and not any(later for later, _ in window[centre + 1 :])
            state = pending[1] if is_done else (to, window[1:])
            if state not in numbers:
                numbers[state] = len(pending)
                pending.append(state)
            context = tuple(symbol for symbol, _ in window) if window[centre][0] else ()
            arcs.append(ContextArc(source, numbers[state], cost, context, window[centre][1]))
    return arcs, len(pending)


def _next_phones(graph: PhoneGraph, start: int) -> Iterator[PhoneArc]:
    """Yield the phones that can come next, passing over arcs that have none. The end is phone 0."""
    reached, seen = [(start, 0.0, NO_WORD)], {start}
    for state, so_far, begun in reached:
        if state in graph.finals:
            yield PhoneArc(_END, 0, so_far + graph.finals[state])
        for to, phone, cost, word in graph.arcs[state]:
            if phone:
                yield PhoneArc(to, phone, so_far + cost, max(word, begun))
            elif to not in seen:
                seen.add(to)
                reached.append((to, so_far + cost, max(word, begun)))
