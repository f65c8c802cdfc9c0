"""This module tracks which frames of an utterance are live, meaning not digital silence."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, evenly
from kaldi_noisecomp.base.constants import digital_silence as tuned

_WHOLE = slice(None)


class LiveFrames:
    """This class marks the live frames of one utterance, and answers questions about them."""

    def __init__(self, is_live: Array) -> None:
        self.mask = is_live

    @classmethod
    def all_of(cls, frames: int) -> LiveFrames:
        """Mark all of an utterance's `frames` as live."""
        return cls(np.ones(frames, bool))

    @property
    def are_all(self) -> bool:
        return bool(self.mask.all())

    def indices(self, span: slice = _WHOLE) -> Indices:
        """Return the numbers of the live frames in `span`, counted from the utterance's start."""
        return (span.start or 0) + np.flatnonzero(self.mask[span])

    def stretches(self, span: slice) -> Iterator[tuple[slice, bool]]:
        """Cut `span` wherever digital silence starts or ends, and say which parts are live."""
        first, last, _ = span.indices(len(self.mask))
        changes = first + 1 + np.flatnonzero(np.diff(self.mask[span]))
        for start, stop in pairwise([first, *changes.tolist(), last] if first < last else []):
            yield slice(start, stop), bool(self.mask[start])

    def bridged(self, features: Array) -> Array:
        """Replace each silent frame by the nearest live one, so that it spoils no deltas."""
        if self.are_all or not len(live := self.indices()):
            return features
        return features[live[np.searchsorted((live[1:] + live[:-1]) / 2, np.arange(len(features)))]]

    def spoilt_sample(self, reach: int) -> Indices:
        """Sample the silent frames, and those within `reach` of one, whose deltas are spoilt."""
        spoilt = np.flatnonzero(widened(~self.mask, reach))
        at_edges = spoilt[widened(self.mask, 2 * reach)[spoilt]]
        return np.union1d(
            *(part[evenly(len(part), tuned.FRAMES_EACH)] for part in (spoilt, at_edges))
        )


def widened(chosen: Array, reach: int) -> Array:
    """Return a copy of a mask that is also true within `reach` of each true value."""
    wide = chosen.copy()
    for step in range(1, reach + 1) if chosen.any() else ():
        wide[step:] |= chosen[:-step]
        wide[:-step] |= chosen[step:]
    return wide
