"""This module holds an n-gram model with Chen and Goodman's modified Kneser-Ney smoothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import guessing as tuned

_ABSENT = -1


class _Level(NamedTuple):
    """A level has the n-grams of one length, in order. A history is a place in the level below.

    Attributes:
        keys: Each n-gram's history times the number of symbols, plus its last symbol.
        shares: Its discounted count over that of its history.
        backoffs: For each history, what the discounts leave over.
    """

    keys: Indices
    shares: Array
    backoffs: Array


class Ngrams:
    """Ngrams gives p(s | h) = share(h s) + backoff(h) p(s | h less its oldest symbol).

    A state has the place of each ending of the history, from the empty one on, (order,).
    """

    def __init__(self, sequences: Sequence[Indices], symbols: int) -> None:
        """Learn from `sequences` of so many `symbols`, in arrays (sequences, length)."""
        self._start, self.end, self._symbols = symbols, symbols + 1, symbols + 2
        ends = (0, 0), (1, 1)
        rows = [np.pad(some, ends, constant_values=(self._start, self.end)) for some in sequences]
        stream = np.concatenate([some.ravel() for some in rows])
        depths = np.concatenate([np.tile(np.arange(some.shape[1]), len(some)) for some in rows])
        places, tables = np.zeros(len(stream), np.int64), list[tuple[Indices, Indices]]()
        for length in range(1, tuned.ORDER + 1):
            at = np.flatnonzero(depths >= length - 1)
            keys, firsts, own, counts = np.unique(
                places[at - 1] * self._symbols + stream[at], True, True, True
            )
            if tables:
                # Below the top, a count is of the symbols that precede, where any can.
                preceded = np.bincount(places[at[firsts]], minlength=len(tables[-1][0]))
                tables[-1] = tables[-1][0], np.where(preceded, preceded, tables[-1][1])
            tables.append((keys, counts))
            places[at] = own
        tables[0][1][tables[0][0] == self._start] = 0
        histories = [1, *(len(keys) for keys, _ in tables)]
        self._levels = [
            _level(keys, counts, size, self._symbols)
            for (keys, counts), size in zip(tables, histories, strict=False)
            if len(keys)
        ]

    def first_state(self) -> Indices:
        empty = np.array([[0] + [_ABSENT] * (len(self._levels) - 1)])
        return np.asarray(self.step(empty, np.array([self._start]))[1][0, 0])

    def step(self, states: Indices, symbols: Indices) -> tuple[Array, Indices]:
        """Return the probability of each symbol after each state, and the state that follows.

        The shapes are (states, symbols) and (states, symbols, order).
        """
        probabilities = np.full((len(states), len(symbols)), 1 / self._symbols)
        following = np.full((*probabilities.shape, len(self._levels) + 1), _ABSENT)
        following[..., 0] = 0
        for length, (keys, shares, backoffs) in enumerate(self._levels):
            rows = np.flatnonzero(states[:, length] != _ABSENT)
            histories = states[rows, length, None]
            wanted = histories * self._symbols + symbols
            places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
            is_seen = keys[places] == wanted
            lower = backoffs[histories] * probabilities[rows]
            probabilities[rows] = lower + is_seen * shares[places]
            following[rows, :, length + 1] = np.where(is_seen, places, _ABSENT)
        return probabilities, following[..., :-1]


def _level(keys: Indices, counts: Indices, num_histories: int, symbols: int) -> _Level:
    times = np.bincount(counts, minlength=5)[1:5] + 1.0  # how many are seen once, twice and so on
    ranks = np.arange(1, 4)
    usual = ranks - (ranks + 1) * times[0] / (times[0] + 2 * times[1]) * times[1:] / times[:3]
    discounts = np.append(0, (tuned.DISCOUNT_FACTOR * usual).clip(0.1, 0.99 * ranks))
    taken, histories = discounts[counts.clip(max=3)], keys // symbols
    totals, spare = (np.bincount(histories, one, num_histories) for one in (counts, taken))
    backoffs = np.divide(spare, totals, out=np.ones(len(totals)), where=totals > 0)
    return _Level(keys, ((counts - taken) / totals[histories]).astype("f4"), backoffs.astype("f4"))
