"""This module gives each word of a best path its posterior, from the trail of the search.

The trail is short. When it is full, the posteriors in its older part are settled and that part is
dropped, so the memory does not depend on the length of an utterance.
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.constants import confidence as tuned

from . import posterior_kernel
from .kernel import LINK, Trail

_FIRST_LINKS = 1 << 18


class WordPosteriors:
    """This class owns a search's trail, and the posteriors of the words that have left it."""

    def __init__(self, states: int) -> None:
        self._places = np.zeros(states, np.uint32)
        self._nodes = np.empty(states + 1, posterior_kernel.NODE)
        self.trail = Trail(np.empty(0, LINK), np.zeros((tuned.TRAIL_FRAMES + 1, 2), np.int64))
        self.grow()
        self.restart()

    def restart(self) -> None:
        self._settled: list[Array] = []
        self._dropped_rows = 0

    def grow(self) -> None:
        """Double the room for links."""
        old = self.trail.links
        links = np.empty(max(_FIRST_LINKS, 2 * len(old)), LINK)
        links[: len(old)] = old
        self.trail = self.trail._replace(links=links)
        self._flows = np.empty(len(links), posterior_kernel.FLOW)
        self._sightings = np.empty(len(links), posterior_kernel.SIGHTING)

    def settle(self, states: Indices, costs: Array) -> int:
        """Settle and drop the older rows of the full trail, and return how many rows are left.

        `states` and `costs` are those of the current tokens.
        """
        (links, edges), kept = self.trail, tuned.SETTLING_FRAMES
        rows = len(edges) - 1
        sightings = self._sighted(rows, states, costs)
        self._dropped_rows += rows - kept
        self._settled.append(sightings[sightings["row"] < self._dropped_rows])
        first, last = edges[rows - kept, 0], edges[rows, 0]
        plain = links.view(np.uint8).reshape(len(links), -1)  # copied faster than records are
        plain[: last - first] = plain[first:last]
        edges[: kept + 1] = edges[rows - kept :] - first
        return kept

    def of(
        self, words: Indices, frames: Indices, rows: int, states: Indices, costs: Array
    ) -> Array:
        """Return the posterior of each of `words`, whose labels come after so many `frames`.

        A sighting of a word counts for the nearest one of its kind, if that is near enough.
        """
        sightings = np.concatenate([*self._settled, self._sighted(rows, states, costs)])
        sightings = sightings[np.argsort(sightings["word"], kind="stable")]
        posteriors = np.zeros(len(words))
        for word in np.unique(words):
            which = np.flatnonzero(words == word)
            seen = sightings[slice(*np.searchsorted(sightings["word"], [word, word + 1]))]
            middles = (frames[which[1:]] + frames[which[:-1]]) / 2
            nearest = which[np.searchsorted(middles, seen["row"])]
            is_near = np.abs(frames[nearest] - seen["row"]) <= tuned.NEAR_FRAMES
            np.add.at(posteriors, nearest[is_near], seen["posterior"][is_near])
        return as_float32(posteriors.clip(0, 1))

    def _sighted(self, rows: int, states: Indices, costs: Array) -> Array:
        """Return the sightings of words in the trail, with rows counted from the search's start."""
        masses = np.exp(costs.min() - costs.astype(np.float64))
        masses /= masses.sum()
        likely = masses > posterior_kernel.LEAST_MASS * masses.max()
        space = posterior_kernel.Flowspace(self._places, self._nodes, self._flows)
        count = posterior_kernel.sight_words(
            self.trail, rows, states[likely], masses[likely], space, self._sightings
        )
        sightings = self._sightings[:count].copy()
        sightings["row"] += self._dropped_rows
        return sightings
