"""This module drives the compiled search: it allocates the memory and traces the best path."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.compiled.lanes import empty_sheets
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.kaldi.graph import GraphArcs

from . import kernel
from .confidence import WordPosteriors
from .options import SearchOptions
from .path import NO_PATH, BestPath, Chunk, UnscoredFrames

_FIRST_RECORDS = 1 << 20
_RECORDS_PER_STATE = 64  # in one frame; only a cycle of negative cost needs more
_NOTHING = np.zeros((0, 0), np.float32)


class CompiledSearch:
    """This `Search` runs the Numba code in `kernel`, and scores only the pdfs that it reaches.

    Beside `best_path`, it can be led through an utterance with `begin`, `advance` and `path`.
    """

    scores_on_demand = True

    def __init__(self, graph: GraphArcs, pdfs: Indices, num_pdfs: int) -> None:
        """Allocate the working memory for `graph`. `pdfs` maps each transition-id to its pdf."""
        self._graph, has_epsilons = graph, np.zeros(graph.num_states, bool)
        for sources, arcs in graph.parts():
            has_epsilons[sources[arcs["ilabel"] == 0]] = True
        self._num_pdfs, by_id = num_pdfs, np.array([num_pdfs, *pdfs[1:]], np.uint32)
        self._network = kernel.Network(graph.firsts, graph.arcs, has_epsilons, by_id)
        self._allocate()

    def _allocate(self) -> None:
        """Allocate the arrays. Those by state are touched only where a search goes."""
        states = self._graph.num_states
        self._work = kernel.Workspace(
            np.zeros(1, kernel.PROGRESS),
            np.empty((2, states + 1), kernel.TOKEN),
            np.zeros(states, np.uint32),
            np.empty(states + 1, np.uint32),
            np.empty(states + 1, bool),
            np.empty(states, np.float32),
            np.empty(kernel.BINS + 1, np.int64),
            np.empty(kernel.BATCH, kernel.TOKEN),
        )
        self._work.progress["serial"] = 1
        self._records = np.empty(_FIRST_RECORDS, kernel.RECORD)
        self._no_trail = kernel.Trail(np.empty(1, kernel.LINK), np.zeros((2, 2), np.int64))
        self._posteriors: WordPosteriors | None = None

    def with_confidences(self) -> CompiledSearch:
        """Return a search that shares the graph but no memory, and that gives confidences too."""
        twin = copy(self)
        twin._allocate()
        twin._posteriors = WordPosteriors(self._graph.num_states)
        return twin

    def load(self) -> None:
        """Compile or load the kernel now, so that failures show early and forked jobs share it."""
        self.best_path([np.zeros((1, self._num_pdfs), np.float32)], SearchOptions())
        kernel.drop_dead_records(self._work, self._records, np.zeros(len(self._records), np.uint32))

    def best_path(self, chunks: Iterable[Chunk], options: SearchOptions) -> BestPath:
        self.begin(options)
        for chunk in chunks:
            self.advance(chunk)
        return self.path()

    def begin(self, options: SearchOptions) -> None:
        """Start an utterance."""
        scales = np.float32(options.acwt), np.float32(options.beam)
        self._limits = kernel.Limits(*scales, options.max_active, options.min_active)
        self._acwt, self._frames = options.acwt, 0
        if self._posteriors:
            self._posteriors.restart()
        start = self._graph.start
        while not kernel.begin(self._network, self._work, self._records, self._trail, start):
            if not self._made_room_in_trail():
                self._grow(0)

    def advance(self, chunk: Chunk) -> None:
        """Search the utterance's next frames."""
        scoring, done = _scoring(chunk), 0
        length = max(len(scoring.given), len(scoring.inputs))
        while (reached := self._advance(scoring, done)) < length:
            if not self._made_room_in_trail():
                self._make_room(is_stuck=reached == done)
            done = reached
        self._frames += length

    def path(self, is_ended: bool = True) -> BestPath:
        """Trace back the best path.

        If the utterance `is_ended`, one that ends in a final state is preferred. If not, the words
        have no confidences yet.
        """
        tokens, progress = self._tokens, self._work.progress[0]
        if not (len(tokens) and self._frames):
            return NO_PATH
        finals = self._graph.finals[tokens["state"]]
        is_complete = is_ended and bool(np.isfinite(finals).any())
        finals = finals if is_complete else np.zeros(len(tokens))
        costs = tokens["cost"] + finals
        best = np.argmin(costs)
        numbers = np.empty(progress["records"] + 1, np.uint32)
        numbers[0] = tokens["arc"][best]
        length = kernel.trace_back(self._records, int(tokens["previous"][best]), numbers[1:])
        arcs = self._graph.arcs[numbers[:length][::-1]]  # less the start, which has no arc
        on_arcs, emits = float(arcs["weight"].sum(dtype=np.float64)), arcs["ilabel"] > 0
        labelled = np.flatnonzero(arcs["olabel"])
        words, frames = arcs["olabel"][labelled], np.cumsum(emits, dtype=np.int64)[labelled]
        confidences = None
        if is_ended and self._posteriors:
            confidences = self._posteriors.of(
                words, frames, int(progress["rows"]), tokens["state"], costs
            )
        return BestPath(
            words.tolist(),
            arcs["ilabel"][emits],
            is_complete,
            on_arcs + float(finals[best]),
            (float(progress["cost"]) + float(tokens["cost"][best]) - on_arcs) / self._acwt,
            frames,
            confidences,
        )

    def cost_of_ending(self) -> float:
        """Return how much more the best path to a final state costs than the best of all."""
        tokens = self._tokens
        ended = tokens["cost"] + self._graph.finals[tokens["state"]]
        return float(ended.min() - tokens["cost"].min()) if len(tokens) else np.inf

    @property
    def _tokens(self) -> Array:
        progress = self._work.progress[0]
        return self._work.tokens[progress["side"], : progress["tokens"]]

    @property
    def _trail(self) -> kernel.Trail:
        return self._posteriors.trail if self._posteriors else self._no_trail

    def _advance(self, scoring: kernel.Scoring, first: int) -> int:
        return kernel.advance(
            self._network, self._work, self._records, self._trail, scoring, self._limits, first
        )

    def _made_room_in_trail(self) -> bool:
        """Make room in the trail, and tell whether it was that which had stopped the search."""
        if not self._posteriors:
            return False
        (links, edges), progress = self._trail, self._work.progress[0]
        if progress["rows"] + 1 == len(edges):
            progress["rows"] = self._posteriors.settle(self._tokens["state"], self._tokens["cost"])
        elif edges[progress["rows"] + 1, 0] == len(links) - 1:
            self._posteriors.grow()
        else:
            return False
        return True

    def _make_room(self, is_stuck: bool) -> None:
        """Drop dead traceback records, and grow their array if it is still over half full.

        The array also grows if the search `is_stuck`: it ran out of records without passing a
        frame.
        """
        kernel.drop_dead_records(self._work, self._records, np.zeros(len(self._records), np.uint32))
        used = int(self._work.progress["records"][0])
        if is_stuck or 2 * used > len(self._records):
            self._grow(used)

    def _grow(self, used: int) -> None:
        """Double the array of traceback records, unless no valid graph could need so many."""
        if len(self._records) > 2 * (
            used + _FIRST_RECORDS + _RECORDS_PER_STATE * self._graph.num_states
        ):
            raise NoiseCompError("the graph has a cycle of negative cost. Make it again.")
        self._records = np.concatenate([self._records, np.empty_like(self._records)])


def _scoring(chunk: Chunk) -> kernel.Scoring:
    """Return the kernel's input and work arrays for one chunk of frames."""
    if isinstance(chunk, UnscoredFrames):
        given, (inputs, rows, offsets) = _NOTHING, chunk
    else:
        given, inputs, rows, offsets = (
            as_float32(chunk),
            _NOTHING,
            _NOTHING,
            np.arange(chunk.shape[1] + 1),
        )
    costs, is_ready = empty_sheets(len(offsets)), np.ones(len(offsets), bool)
    costs[-1] = np.inf
    return kernel.Scoring(
        given,
        as_float32(inputs),
        rows,
        np.array(offsets, np.int64),
        _zero_sheet(2 * inputs.shape[1]),
        empty_sheets(int(np.diff(offsets).max())),
        costs,
        np.empty(len(costs), np.float32),
        is_ready,
    )


def _zero_sheet(rows: int) -> Array:
    """Return a sheet of zeros, (rows, LANES).

    Lanes past the last frame are scored too, and uninitialised bits could be slow denormals.
    """
    sheet = empty_sheets(rows)
    sheet[:] = 0
    return sheet
