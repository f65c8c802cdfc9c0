"""This module drives the compiled search: it allocates the memory and traces the best path."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32
from kaldi_noisecomp.base.compiled.lanes import empty_sheets
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.kaldi.graph import GraphArcs

from . import kernel
from .options import SearchOptions
from .path import NO_PATH, BestPath, Chunk, UnscoredFrames

_FIRST_RECORDS = 1 << 20
_RECORDS_PER_STATE = 64  # in one frame; only a cycle of negative cost needs more
_NOTHING = np.zeros((0, 0), np.float32)


class CompiledSearch:
    """This `Search` runs the Numba code in `kernel`, and scores only the pdfs that it reaches."""

    scores_on_demand = True

    def __init__(self, graph: GraphArcs, pdfs: Indices, num_pdfs: int) -> None:
        """Allocate the working memory for `graph`. `pdfs` maps each transition-id to its pdf.

        The arrays with an entry for each state are touched only where a search goes.
        """
        states, self._graph = graph.num_states, graph
        has_epsilons = np.zeros(states, bool)
        for sources, arcs in graph.parts():
            has_epsilons[sources[arcs["ilabel"] == 0]] = True
        self._num_pdfs, by_id = num_pdfs, np.array([num_pdfs, *pdfs[1:]], np.uint32)
        self._network = kernel.Network(graph.firsts, graph.arcs, has_epsilons, by_id)
        self._work = kernel.Workspace(
            np.array([(0, 0, 0, 1, 0)], kernel.PROGRESS),
            np.empty((2, states + 1), kernel.TOKEN),
            np.zeros(states, np.uint32),
            np.empty(states + 1, np.uint32),
            np.empty(states + 1, bool),
            np.empty(states, np.float32),
            np.empty(kernel.BINS + 1, np.int64),
            np.empty(kernel.BATCH, kernel.TOKEN),
        )
        self._records = np.empty(_FIRST_RECORDS, kernel.RECORD)

    def load(self) -> None:
        """Compile or load the kernel now, so that failures show early and forked jobs share it."""
        self.best_path([np.zeros((1, self._num_pdfs), np.float32)], SearchOptions())
        kernel.drop_dead_records(self._work, self._records, np.zeros(len(self._records), np.uint32))

    def best_path(self, chunks: Iterable[Chunk], options: SearchOptions) -> BestPath:
        scales = np.float32(options.acwt), np.float32(options.beam)
        limits, frames = kernel.Limits(*scales, options.max_active, options.min_active), 0
        while not kernel.begin(self._network, self._work, self._records, self._graph.start):
            self._grow(0)
        for scoring in map(_scoring, chunks):
            done, length = 0, max(len(scoring.given), len(scoring.inputs))
            while (reached := self._advance(scoring, limits, done)) < length:
                self._make_room(is_stuck=reached == done)
                done = reached
            frames += length
        return self._path(options.acwt) if frames else NO_PATH

    def _advance(self, scoring: kernel.Scoring, limits: kernel.Limits, first: int) -> int:
        return kernel.advance(self._network, self._work, self._records, scoring, limits, first)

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

    def _path(self, acwt: float) -> BestPath:
        """Trace back the best path, preferring one that ends in a final state."""
        count, used, side, _, offset = self._work.progress[0].item()
        tokens = self._work.tokens[side, :count]
        if not count:
            return NO_PATH
        finals = self._graph.finals[tokens["state"]]
        is_complete = bool(np.isfinite(finals).any())
        finals = finals if is_complete else np.zeros(count)
        best = np.argmin(tokens["cost"] + finals)
        numbers = np.empty(used + 1, np.uint32)
        numbers[0] = tokens["arc"][best]
        length = kernel.trace_back(self._records, int(tokens["previous"][best]), numbers[1:])
        arcs = self._graph.arcs[numbers[:length][::-1]]  # less the start, which has no arc
        on_arcs = float(arcs["weight"].sum(dtype=np.float64))
        return BestPath(
            arcs["olabel"][arcs["olabel"] > 0].tolist(),
            arcs["ilabel"][arcs["ilabel"] > 0],
            is_complete,
            on_arcs + float(finals[best]),
            (offset + float(tokens["cost"][best]) - on_arcs) / acwt,
        )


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
