"""Beam search over flat arrays, with the pruning rules of Kaldi's `FasterDecoder`.

A *token* is the best way into a state at one frame. It gets a *record* in the traceback only when
it is extended. A pdf is scored when the search first reaches it, for `LANES` frames at once.

The time goes to cache misses and mispredicted branches. So each frame is a few simple passes that
fetch ahead, and an entry is written always and kept by advancing a count. Indices are unsigned,
which spares Numba's check for negative ones.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Indices
from ..compiled.cache import compiled, inlined
from ..compiled.functions import affine, log_sum_exp, prefetch_span
from ..compiled.lanes import LANES, prefetch, store

NONE = 2**32 - 1
TOKEN = np.dtype([("state", "u4"), ("cost", "f4"), ("previous", "u4"), ("arc", "u4")])
RECORD = np.dtype([("previous", "u4"), ("arc", "u4")])
PROGRESS = np.dtype(
    [("tokens", "i8"), ("records", "i8"), ("side", "i8"), ("serial", "i8"), ("cost", "f8")]
)
"""`side` says which row holds the tokens. Their costs are relative to `cost`. The tokens that are
being made are numbered from `serial` on."""

BINS = 256
BATCH = 1024
_AHEAD = 8
_BEAM_DELTA = np.float32(0.5)
_INFINITY = np.float32(np.inf)


class Network(NamedTuple):
    firsts: Indices
    arcs: Array
    has_epsilons: Array
    pdfs: Indices
    """By transition-id. No id has one more pdf, of infinite cost."""


class Workspace(NamedTuple):
    progress: Array
    """One `PROGRESS`."""
    tokens: Array
    """Of this frame and the next, (2, states + 1)."""
    slots: Indices
    """The serial number of each state's latest token, so that none need be cleared."""
    stack: Indices
    is_stacked: Array
    spare: Array
    """(states,)"""
    histogram: Indices
    candidates: Array
    """Tokens that may be entered, (BATCH,)."""


class Scoring(NamedTuple):
    """`given` has log-likelihoods, (frames, pdfs), or else `inputs` has the frames to score."""

    given: Array
    inputs: Array
    rows: Array
    pdf_offsets: Indices
    moments: Array
    gaussians: Array
    costs: Array
    """Scaled and negated, (pdfs + 1, LANES)."""
    frame_costs: Array
    """One lane of those, close together."""
    is_ready: Array


class Limits(NamedTuple):
    acwt: np.float32
    beam: np.float32
    max_active: int
    min_active: int


@compiled
def _start_block(scoring: Scoring, first: int, frames: int, acwt: np.float32) -> None:
    dim, lanes = scoring.inputs.shape[1], min(LANES, frames - first)
    for pdf in range(len(scoring.is_ready) - 1):
        scoring.is_ready[pdf] = len(scoring.given) > 0
    for lane in range(lanes):
        for pdf in range(scoring.given.shape[1]):
            scoring.costs[pdf, lane] = -acwt * scoring.given[first + lane, pdf]
        for i in range(dim):
            value = scoring.inputs[first + lane, i]
            scoring.moments[i, lane], scoring.moments[dim + i, lane] = value, value * value


@compiled
def _score(scoring: Scoring, pdf: int, acwt: np.float32) -> None:
    rows = scoring.rows[scoring.pdf_offsets[pdf] : scoring.pdf_offsets[pdf + 1]]
    prefetch_span(rows, 0, rows.size)
    affine(rows, scoring.moments, scoring.gaussians, 1.0)
    store(scoring.costs, pdf, -acwt * log_sum_exp(scoring.gaussians, len(rows)))
    scoring.is_ready[pdf] = True


@inlined
def _select(values: Array, count: int, rank: int) -> np.float32:
    """The value of that rank among the first `count`, which it reorders (Hoare's FIND)."""
    low, high = 0, count - 1
    while low < high:
        pivot, up, down = values[rank], low, high
        while up <= down:
            while values[up] < pivot:
                up += 1
            while pivot < values[down]:
                down -= 1
            if up <= down:
                values[up], values[down] = values[down], values[up]
                up, down = up + 1, down - 1
        low, high = (up if down < rank else low), (down if rank < up else high)
    return np.float32(values[rank])


@compiled
def _cutoff(tokens: Array, best: np.float32, limits: Limits, work: Workspace) -> np.float32:
    """Tokens below this cost go on: those within the beam, but at least and at most so many."""
    histogram, scale = work.histogram, np.float32(BINS) / limits.beam
    if len(tokens) <= limits.min_active:
        return _INFINITY
    for index in range(BINS + 1):
        histogram[index] = 0
    for token in tokens:
        histogram[np.uint32(min((token["cost"] - best) * scale, np.float32(BINS)))] += 1
    within = len(tokens) - histogram[BINS]
    if limits.min_active < within <= limits.max_active:
        return np.float32(best + limits.beam)
    rank, chosen, count = (
        limits.max_active if within > limits.max_active else limits.min_active,
        0,
        0,
    )
    while rank >= histogram[chosen]:
        rank, chosen = rank - histogram[chosen], chosen + 1
    for token in tokens:
        if np.uint32(min((token["cost"] - best) * scale, np.float32(BINS))) == chosen:
            work.spare[count], count = token["cost"], count + 1
    return _select(work.spare, count, rank)


@inlined
def _enter(
    tokens: Array, count: int, slots: Indices, base: int, candidate: Any
) -> tuple[int, bool]:
    """The new number of tokens, and whether `candidate` is the best way into its state."""
    state, end = candidate["state"], np.uint64(count)
    slot = np.uint64(np.int64(slots[state]) - base)  # huge if it is an earlier frame's
    is_new = slot >= end
    known = np.uint64(0) if is_new else slot
    is_best = is_new | (candidate["cost"] < tokens[known]["cost"])
    slot = min(slot, end)
    slots[state] = base + np.int64(slot)
    tokens[slot if is_best else end] = candidate
    return count + int(is_new), is_best


@inlined
def _set(token: Any, state: int, cost: np.float32, previous: int, arc: int) -> None:
    token["state"], token["cost"], token["previous"], token["arc"] = state, cost, previous, arc


@compiled
def _enter_all(tokens: Array, count: int, slots: Indices, base: int, candidates: Array) -> int:
    for index in range(len(candidates)):
        prefetch(slots, candidates[min(index + _AHEAD, len(candidates) - 1)]["state"])
        count, _ = _enter(tokens, count, slots, base, candidates[index])
    return count


@compiled
def _close(
    network: Network,
    work: Workspace,
    records: Array,
    used: int,
    tokens: Array,
    count: int,
    cutoff: np.float32,
) -> tuple[int, int]:
    """Follow the arcs that take no frame. Gives the tokens and records, or -1 if those run out."""
    firsts, arcs, has_epsilons, _ = network
    slots, stack, is_stacked, height = work.slots, work.stack, work.is_stacked, 0
    candidate, base = work.candidates[0], work.progress[0]["serial"]
    for slot in range(count):
        is_stacked[slot] = has_epsilons[tokens[slot]["state"]] & (tokens[slot]["cost"] <= cutoff)
        stack[np.uint64(height)] = slot
        height += is_stacked[slot]
    for place in range(height):
        prefetch(arcs, firsts[tokens[stack[place]]["state"]])
    while height:
        height -= 1
        token, is_stacked[stack[height]] = tokens[stack[height]], False
        state, cost = token["state"], token["cost"]
        if used == len(records):
            return count, -1
        records[used]["previous"], records[used]["arc"] = token["previous"], token["arc"]
        for index in range(firsts[state], firsts[state + 1]):
            arc = arcs[index]
            if (arc["ilabel"] == 0) & (cost + arc["weight"] <= cutoff):
                _set(candidate, arc["to"], cost + arc["weight"], used, index)
                is_stacked[count] = False
                count, is_best = _enter(tokens, count, slots, base, candidate)
                entered = slots[candidate["state"]] - base
                if is_best & has_epsilons[candidate["state"]] & (not is_stacked[entered]):
                    stack[height], is_stacked[entered], height = entered, True, height + 1
        used += 1
    return count, used


@compiled
def _extend(
    network: Network,
    work: Workspace,
    records: Array,
    scoring: Scoring,
    limits: Limits,
    tokens: Array,
    following: Array,
    lane: int,
) -> tuple[int, int, np.float32, np.float32]:
    """Take one frame. Gives the new tokens and records, their cutoff, and the old best cost."""
    firsts, arcs, _, pdfs = network
    chosen, candidates, is_ready = work.stack, work.candidates, scoring.is_ready
    best, leader = _INFINITY, 0
    for index in range(len(tokens)):
        if tokens[index]["cost"] < best:
            best, leader = tokens[index]["cost"], index
    cutoff = _cutoff(tokens, best, limits, work)
    beam = limits.beam if cutoff == best + limits.beam else cutoff - best + _BEAM_DELTA
    chosen[0], active = leader, np.int64(best < cutoff)  # first, so that the cutoff is tight early
    for index in range(len(tokens)):
        prefetch(firsts, tokens[index]["state"])
        chosen[np.uint64(active)] = index
        active += (tokens[index]["cost"] < cutoff) & (index != leader)
    used, count, waiting, next_cutoff = work.progress[0]["records"], 0, 0, _INFINITY
    serial, costs = work.progress[0]["serial"], scoring.frame_costs
    for pdf in range(len(costs)):
        costs[pdf] = scoring.costs[pdf, lane]
    for place in range(active):
        prefetch(arcs, firsts[tokens[chosen[min(place + _AHEAD, int(active) - 1)]]["state"]])
        token, record = tokens[chosen[place]], records[np.uint64(used + place)]
        state, base = token["state"], token["cost"] - best
        record["previous"], record["arc"] = token["previous"], token["arc"]
        for index in range(firsts[state], firsts[state + 1]):
            arc = arcs[index]
            pdf = pdfs[np.uint32(arc["ilabel"])]
            if not is_ready[pdf]:
                _score(scoring, pdf, limits.acwt)
                costs[pdf] = scoring.costs[pdf, lane]
            cost = base + arc["weight"] + costs[pdf]
            _set(candidates[np.uint64(waiting)], arc["to"], cost, used + place, index)
            waiting += cost < next_cutoff
            next_cutoff = min(next_cutoff, cost + beam)
            if waiting == BATCH:
                count, waiting = _enter_all(following, count, work.slots, serial, candidates), 0
    count = _enter_all(following, count, work.slots, serial, candidates[:waiting])
    return count, used + active, next_cutoff, best


@inlined
def _pass_serials(work: Workspace, count: int) -> None:
    progress = work.progress[0]
    progress["serial"] += count
    if progress["serial"] + len(work.slots) > NONE:
        progress["serial"] = 1
        for state in range(len(work.slots)):
            work.slots[state] = 0


@compiled
def begin(network: Network, work: Workspace, records: Array, start: int) -> bool:
    """False if the records run out."""
    progress, tokens = work.progress[0], work.tokens[0]
    _set(tokens[0], start, np.float32(0), NONE, NONE)
    work.slots[start] = progress["serial"]
    count, used = _close(network, work, records, 0, tokens, 1, _INFINITY)
    _pass_serials(work, count)
    progress["tokens"], progress["records"], progress["side"], progress["cost"] = count, used, 0, 0
    return used >= 0


@compiled
def advance(
    network: Network, work: Workspace, records: Array, scoring: Scoring, limits: Limits, first: int
) -> int:
    """From frame `first` on. Gives the frame at which the records ran out, or the end."""
    progress, frames = work.progress[0], max(len(scoring.given), len(scoring.inputs))
    for frame in range(first, frames):
        lane = (frame - first) % LANES
        if lane == 0:
            _start_block(scoring, frame, frames, limits.acwt)
        tokens = work.tokens[progress["side"], : progress["tokens"]]
        following = work.tokens[1 - progress["side"]]
        if not len(tokens):
            return frames
        if progress["records"] + len(tokens) > len(records):
            return frame
        count, used, next_cutoff, best = _extend(
            network, work, records, scoring, limits, tokens, following, lane
        )
        count, used = _close(network, work, records, used, following, count, next_cutoff)
        _pass_serials(work, count)
        if used < 0:
            return frame
        progress["tokens"], progress["records"] = count, used
        progress["side"], progress["cost"] = 1 - progress["side"], progress["cost"] + best
    return frames


@compiled
def drop_dead_records(work: Workspace, records: Array, numbers: Indices) -> None:
    """Keep, in order, those that a token leads back to. `numbers` is zeros, one for each."""
    progress, kept = work.progress[0], 0
    tokens = work.tokens[progress["side"], : progress["tokens"]]
    for token in tokens:
        record = token["previous"]
        while record != NONE and not numbers[record]:
            numbers[record], record = 1, records[record]["previous"]
    for index in range(progress["records"]):
        if numbers[index]:
            previous, numbers[index] = records[index]["previous"], kept
            records[kept]["previous"] = NONE if previous == NONE else numbers[previous]
            records[kept]["arc"], kept = records[index]["arc"], kept + 1
    for token in tokens:
        token["previous"] = NONE if token["previous"] == NONE else numbers[token["previous"]]
    progress["records"] = kept


@compiled
def trace_back(records: Array, record: int, arcs: Indices) -> int:
    """Fills `arcs` from the last to the first, and gives their number."""
    count = 0
    while record != NONE:
        arcs[count], record = records[record]["arc"], records[record]["previous"]
        count += 1
    return count
