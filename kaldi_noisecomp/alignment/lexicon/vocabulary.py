"""This module says a transcript's words: by one entry, by several parts, or by guesses."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from kaldi_noisecomp.base.constants import guessing as tuned
from kaldi_noisecomp.decoding.text.marks import APOSTROPHES
from kaldi_noisecomp.decoding.text.spelling import Word
from kaldi_noisecomp.decoding.text.word_parts import Part

from .lexicon import NO_WORD, Lexicon, PhoneArc, PhoneGraph, Reading, Way
from .phone_names import PhoneNumbers, without_position

Guesses = Mapping[str, Sequence[Reading]]
"""The readings of the parts of words that the lexicon lacks, by their text."""

_Phones = tuple[str, ...]


class Vocabulary:
    """A vocabulary is a lexicon with any guesses, and builds the graphs of transcripts."""

    def __init__(self, lexicon: Lexicon, guesses: Guesses) -> None:
        self.lexicon, self._guesses = lexicon, guesses
        self.phones, self.pause = lexicon.phones, lexicon.pause
        self._numbered = PhoneNumbers(lexicon.phones)

    def basis(self, words: Iterable[Word]) -> object:
        """Return what the graph of these words depends on, for the store."""
        parts = dict.fromkeys(part for word in words for part in word.parts)
        entries = [entry for part in parts for entry in part.entries or [None]]
        guesses = [self._guesses.get(part.text) for part in parts if not part.entries]
        return self.phones, self.pause, self.lexicon.basis(entries), guesses

    def graph(self, words: Sequence[Word]) -> PhoneGraph:
        """Build the graph of a transcript.

        The lexicon says each word that is not simply one entry as spoken noise, with its own
        pauses around it. The word's readings are then put in the place of that noise.
        """
        composed = {place: word for place, word in enumerate(words) if self._is_composed(word)}
        entries = [(*word.parts[0].entries, None)[0] for word in words]
        graph = self.lexicon.graph([None if n in composed else e for n, e in enumerate(entries)])
        starts: dict[int, int] = {}
        for leaving in graph.arcs[: len(graph.arcs) if composed else 0]:
            for place in {arc.word for arc in leaving} & composed.keys():
                noise = [arc for arc in leaving if arc.word == place]
                cost = min(arc.cost for arc in noise)
                if place not in starts:
                    starts[place] = self._add_word(graph, composed[place], noise, cost)
                leaving[:] = [arc for arc in leaving if arc.word != place]
                leaving.append(PhoneArc(starts[place], 0, cost, place))
        return graph

    def guesses_in(self, word: Word, phones: Sequence[int]) -> list[tuple[str, _Phones]]:
        """Return each guessed part of a word with its share of the `phones` that were heard."""
        names = tuple(without_position(self.phones[n]) for n in phones if n != self.pause)
        reached: dict[int, list[tuple[str, _Phones]]] = {0: []}
        for part in word.parts:
            before, reached = reached, {}
            for start, found in before.items():
                if not part.entries:  # it may have been spoken noise
                    reached.setdefault(start + 1, found)
                for stop in _stops(self._readings(part), names, start):
                    reached[stop] = found + [(part.text, names[start:stop])] * (not part.entries)
        return reached.get(len(names), [])

    def _is_composed(self, word: Word) -> bool:
        text, entries = word.parts[0]
        return len(word.parts) > 1 or len(entries) > 1 or (not entries and text in self._guesses)

    def _readings(self, part: Part) -> Sequence[Reading]:
        ways = tuple(way for entry in part.entries for way in self.lexicon.ways(entry))
        return [Reading((ways,))] if ways else self._guesses.get(part.text, ())

    def _add_word(self, graph: PhoneGraph, word: Word, noise: list[PhoneArc], paid: float) -> int:
        """Add a word's states, which end as the arcs of `noise` do. Return the first of them."""
        first = latest = _new_state(graph)
        for before, part in zip([None, *word.parts], word.parts, strict=False):
            if before and before.text[-1] not in APOSTROPHES and part.text[0] not in APOSTROPHES:
                latest = self._after_any_pause(graph, latest)
            start, latest = latest, _new_state(graph)
            readings = self._readings(part)
            for reading in readings:
                self._add_reading(graph, reading, start, latest)
            if not part.entries or not readings:
                graph.arcs[start].append(PhoneArc(latest, noise[0].phone, _noise_cost(readings)))
        ends = {end: cost - paid for arc in noise for end, cost in self._word_ends(graph, arc)}
        graph.arcs[latest] += [PhoneArc(end, 0, cost) for end, cost in ends.items()]
        return first

    def _word_ends(self, graph: PhoneGraph, arc: PhoneArc) -> Iterator[tuple[int, float]]:
        """Yield the states at which the word of an arc is over, each with the cost to there."""
        onward = graph.arcs[arc.to]
        if arc.to in graph.finals or any(
            one.word != NO_WORD or one.phone in (0, self.pause) for one in onward
        ):
            yield arc.to, arc.cost
        else:
            for one in onward:
                yield from self._word_ends(graph, one._replace(cost=arc.cost + one.cost))

    def _add_reading(self, graph: PhoneGraph, reading: Reading, start: int, end: int) -> None:
        latest = start
        for number, ways in enumerate(reading.pieces):
            source = self._after_any_pause(graph, latest) if number else start
            latest = self._add_piece(graph, ways, source)
        graph.arcs[latest].append(PhoneArc(end, 0, reading.cost))

    def _add_piece(self, graph: PhoneGraph, ways: Iterable[Way], start: int) -> int:
        """Add the ways as a tree, so that they share their beginnings. Return where they end."""
        end, children = _new_state(graph), dict[tuple[int, int], int]()
        for names, cost in ways:
            state = start
            for phone in self._numbered(names):
                if (state, phone) not in children:
                    children[state, phone] = _new_state(graph)
                    graph.arcs[state].append(PhoneArc(children[state, phone], phone, 0))
                state = children[state, phone]
            if state != start:
                graph.arcs[state].append(PhoneArc(end, 0, cost))
        return end

    def _after_any_pause(self, graph: PhoneGraph, source: int) -> int:
        after = _new_state(graph)
        graph.arcs[source].append(PhoneArc(after, 0, 0))
        if self.pause:
            graph.arcs[source].append(PhoneArc(after, self.pause, -math.log(tuned.INNER_PAUSE)))
        return after


def _new_state(graph: PhoneGraph) -> int:
    graph.arcs.append([])
    return len(graph.arcs) - 1


def _noise_cost(readings: Sequence[Reading]) -> float:
    """Return what spoken noise costs beside some guesses. It has more to gain on a longer word."""
    lengths = [sum(len(ways[0].phones) for ways in reading.pieces) for reading in readings]
    return min(tuned.NOISE_COST_A_PHONE * min(lengths, default=0), tuned.MOST_NOISE_COST)


def _stops(readings: Iterable[Reading], phones: _Phones, start: int) -> Iterator[int]:
    """Yield each place in `phones` at which one of the readings ends that begins at `start`."""
    for reading in readings:
        places = {start}
        for ways in reading.pieces:
            spans = ((at, at + len(way.phones), way.phones) for at in places for way in ways)
            places = {stop for at, stop, wanted in spans if phones[at:stop] == wanted}
        yield from places
