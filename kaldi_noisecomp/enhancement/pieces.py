"""This module cuts recordings into pieces of one speaker and bounded length, and rejoins them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import enhancement as tuned

T = TypeVar("T")

_FADE_SECONDS = 0.01


class Turn(NamedTuple):
    """A turn is one speaker's part of a recording, with `start` and `stop` counted in samples."""

    start: int
    stop: int
    speaker: str


class Piece(NamedTuple):
    """A piece is the samples `start:stop` of a recording that has `length` samples at `rate`."""

    start: int
    stop: int
    length: int
    rate: int

    @property
    def heard(self) -> slice:
        """Return the samples to clean: the piece and a margin in which the stages can settle."""
        return self._widened(tuned.MARGIN_SECONDS)

    @property
    def kept(self) -> slice:
        """Return the samples to write: the piece and the overlap for fading into its neighbours."""
        return self._widened(_FADE_SECONDS)

    def faded(self, treated: Array) -> Array:
        """Fade the cleaned samples of `heard` in and out, giving integers to add at `kept`.

        Where two neighbours agree, their faded samples add up to exactly the unfaded ones.
        """
        kept, first = self.kept, self.heard.start
        samples, reach = np.rint(treated[kept.start - first : kept.stop - first]), self._reach
        times = np.arange(kept.start, kept.stop) + 0.5

        def past(edge: int) -> Array:
            return np.asarray(np.rint(samples * ((times - edge + reach) / (2 * reach)).clip(0, 1)))

        share = past(self.start) if self.start else samples
        share = share - past(self.stop) if self.stop < self.length else share
        return np.asarray(share.clip(-32768, 32767), np.int16)

    @property
    def _reach(self) -> int:
        return max(1, round(_FADE_SECONDS * self.rate))

    def _widened(self, seconds: float) -> slice:
        reach = max(1, round(seconds * self.rate))
        return slice(max(0, self.start - reach), min(self.length, self.stop + reach))


def whole_turns(segments: Sequence[Turn], length: int) -> list[Turn]:
    """Widen `segments` into turns that cover a recording of `length` samples.

    The speaker changes midway between two speakers' segments.
    """
    turns: list[Turn] = []
    for start, stop, speaker in sorted(segments):
        if not turns:
            turns.append(Turn(0, stop, speaker))
        elif stop <= turns[-1].stop:  # spoken within another turn
            continue
        elif speaker == turns[-1].speaker:
            turns[-1] = turns[-1]._replace(stop=stop)
        else:
            edge = max((turns[-1].stop + start) // 2, turns[-1].start)
            turns[-1:] = [turns[-1]._replace(stop=edge), Turn(edge, stop, speaker)]
    turns[-1] = turns[-1]._replace(stop=length)
    return turns


def cut(start: int, stop: int, length: int, rate: int) -> list[Piece]:
    """Cut `start:stop` into pieces of equal size, none longer than `PIECE_SECONDS`."""
    count = -(-(stop - start) // (tuned.PIECE_SECONDS * rate))
    edges = np.linspace(start, stop, count + 1).round().astype(int).tolist()
    return [Piece(first, last, length, rate) for first, last in pairwise(edges)]


def batches(items: Sequence[T], sizes: Sequence[int]) -> Iterator[Sequence[T]]:
    """Yield consecutive `items` in batches of about equal size.

    `sizes` has the number of samples in each item, over all its channels.
    """
    ends = np.cumsum(sizes)
    count = max(1, -(-int(ends[-1]) // tuned.BATCH_VALUES))
    edges = np.searchsorted(ends - np.divide(sizes, 2), np.arange(1, count) * ends[-1] / count)
    yield from (items[a:b] for a, b in pairwise([0, *edges.tolist(), len(items)]) if a < b)
