"""This kernel does beam search over flat arrays, and prunes as Kaldi's `FasterDecoder` does.

A *token* is the best way into a state at one frame. It gets a *record* in the traceback only when
it is extended. A pdf is scored when the search first reaches it, for `LANES` frames at once. For
the words' confidence, every arc that is taken also leaves a *link* in a trail.

The time goes to cache misses and mispredicted branches. So each frame is a few simple passes that
prefetch. To avoid a branch, a list entry is always written, and is kept only if the list's count
then advances. Indices are unsigned, which spares Numba's check for negative ones.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.compiled.cache import compiled, inlined
from kaldi_noisecomp.base.compiled.functions import affine, log_sum_exp, prefetch_span
from kaldi_noisecomp.base.compiled.lanes import LANES, prefetch, store

NONE = 2**32 - 1
TOKEN = np.dtype([("state", "u4"), ("cost", "f4"), ("previous", "u4"), ("arc", "u4")])
RECORD = np.dtype([("previous", "u4"), ("arc", "u4")])
LINK = np.dtype([("source", "u4"), ("to", "u4"), ("word", "i4"), ("cost", "f4")])
PROGRESS = np.dtype(
    [(name, "i8") for name in ("tokens", "records", "rows", "side", "serial")] + [("cost", "f8")]
)
"""The state of a search between frames. `tokens`, `records` and the trail's `rows` count those in
use. `side` is the row of `Workspace.tokens` that holds the current tokens, whose costs are relative
to `cost`. The next frame's tokens are numbered from `serial` on."""

BINS = 256
BATCH = 1024
_AHEAD = 8
_BEAM_DELTA = np.float32(0.5)
_INFINITY = np.float32(np.inf)


class Network(NamedTuple):
    """A network holds the decoding graph as flat arrays.

    The arcs that leave a state are `arcs[firsts[state] : firsts[state + 1]]`.
    """

    firsts: Indices
    arcs: Array
    has_epsilons: Array
    pdfs: Indices
    """The pdf of each transition-id. Id 0 (epsilon) maps to an extra pdf of infinite cost."""


class Workspace(NamedTuple):
    """A workspace holds the search's state and scratch arrays, as the kernel cannot allocate."""

    progress: Array
    """An array of one `PROGRESS` element."""
    tokens: Array
    """The tokens of this frame and the next, (2, states + 1)."""
    slots: Indices
    """The serial number of each state's latest token, so that no frame has to clear them."""
    stack: Indices
    is_stacked: Array
    spare: Array
    """Scratch space for the costs among which `_cutoff` selects, (states,)."""
    histogram: Indices
    candidates: Array
    """New tokens that wait to be compared with the best of their states, (BATCH,)."""


class Trail(NamedTuple):
    """A trail holds the arcs that were taken lately, whether or not they won their states.

    It has a row for each frame. With room for one link only, nothing is kept.
    """

    links: Array
    """The `cost` of a link is that of the best path up to its end."""
    edges: Indices
    """Where each row's emitting links start, and where its epsilon links do, (rows + 1, 2)."""


class Scoring(NamedTuple):
    """This tuple holds one chunk of frames, and the acoustic costs of its current block.

    Either `given` has the log-likelihoods, (frames, pdfs), or `inputs` has the frames to score. A
    block is `LANES` consecutive frames.
    """

    given: Array
    inputs: Array
    rows: Array
    pdf_offsets: Indices
    moments: Array
    gaussians: Array
    costs: Array
    """The block's log-likelihoods, scaled and negated, (pdfs + 1, LANES)."""
    frame_costs: Array
    """The current frame's column of `costs`, copied so that it is contiguous."""
    is_ready: Array


class Limits(NamedTuple):
    """This tuple holds the acoustic scale and the pruning options in the kernel's types."""

    acwt: np.float32
    beam: np.float32
    max_active: int
    min_active: int


@compiled
def _start_block(scoring: Scoring, first: int, frames: int, acwt: np.float32) -> None:
    """Set up the block of `LANES` frames that starts at `first`.

    Given log-likelihoods become costs at once. Otherwise the frames and their squares are stored,
    and every pdf is marked as not yet scored.
    """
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
    """Compute the costs of one pdf for all frames of the current block."""
    rows = scoring.rows[scoring.pdf_offsets[pdf] : scoring.pdf_offsets[pdf + 1]]
    prefetch_span(rows, 0, rows.size)
    affine(rows, scoring.moments, scoring.gaussians, 1.0)
    store(scoring.costs, pdf, -acwt * log_sum_exp(scoring.gaussians, len(rows)))
    scoring.is_ready[pdf] = True


@inlined
def _select(values: Array, count: int, rank: int) -> np.float32:
    """Return the value of rank `rank` among `values[:count]`, reordering them (Hoare's FIND)."""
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
    """Return the cost below which tokens survive pruning.

    The cutoff is the edge of the beam, moved if need be to respect `min_active` and `max_active`.
    """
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
    """Make `candidate` the token of its state, unless that state has one that is as cheap.

    Return the new number of tokens, and whether `candidate` was taken.
    """
    state, end = candidate["state"], np.uint64(count)
    slot = np.uint64(np.int64(slots[state]) - base)  # wraps around for an earlier frame's token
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


@inlined
def _leave(links: Array, count: int, source: int, arc: Any, cost: np.float32, is_kept: bool) -> int:
    """Write a link, and return the new number of links. It stops at the last that there is."""
    link = links[np.uint64(count)]
    link["source"], link["to"], link["word"], link["cost"] = source, arc["to"], arc["olabel"], cost
    return min(count + is_kept, len(links) - 1)


@inlined
def _end_row(trail: Trail, work: Workspace) -> bool:
    """Count the trail's latest row, or return False if it had no room for all its links."""
    if len(trail.links) == 1:
        return True
    progress = work.progress[0]
    has_room = trail.edges[progress["rows"] + 1, 0] < len(trail.links) - 1
    progress["rows"] += has_room
    return bool(has_room)


@compiled
def _enter_all(tokens: Array, count: int, slots: Indices, base: int, candidates: Array) -> int:
    """Pass each of `candidates` to `_enter`, and return the new number of tokens."""
    for index in range(len(candidates)):
        prefetch(slots, candidates[min(index + _AHEAD, len(candidates) - 1)]["state"])
        count, _ = _enter(tokens, count, slots, base, candidates[index])
    return count


@compiled
def _close(
    network: Network,
    work: Workspace,
    records: Array,
    trail: Trail,
    used: int,
    tokens: Array,
    count: int,
    cutoff: np.float32,
) -> tuple[int, int]:
    """Follow the epsilon arcs from `tokens`, as Kaldi's `ProcessNonemitting` does.

    Return the new numbers of tokens and of records. The latter is -1 if the records run out.
    """
    firsts, arcs, has_epsilons, _ = network
    slots, stack, is_stacked, height = work.slots, work.stack, work.is_stacked, 0
    candidate, base = work.candidates[0], work.progress[0]["serial"]
    row = work.progress[0]["rows"]
    linked = trail.edges[row, 1]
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
                linked = _leave(trail.links, linked, state, arc, candidate["cost"], True)
                is_stacked[count] = False
                count, is_best = _enter(tokens, count, slots, base, candidate)
                entered = slots[candidate["state"]] - base
                if is_best & has_epsilons[candidate["state"]] & (not is_stacked[entered]):
                    stack[height], is_stacked[entered], height = entered, True, height + 1
        used += 1
    trail.edges[row + 1, 0] = linked
    return count, used


@compiled
def _extend(
    network: Network,
    work: Workspace,
    records: Array,
    trail: Trail,
    scoring: Scoring,
    limits: Limits,
    tokens: Array,
    following: Array,
    lane: int,
) -> tuple[int, int, np.float32, np.float32]:
    """Follow the emitting arcs from `tokens` for one frame, putting new tokens in `following`.

    Return the new numbers of tokens and of records, the cutoff for the new tokens, and the best
    cost among the old ones.
    """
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
    row = work.progress[0]["rows"]
    linked = trail.edges[row, 0]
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
            linked = _leave(trail.links, linked, state, arc, cost, cost < next_cutoff)
            waiting += cost < next_cutoff
            next_cutoff = min(next_cutoff, cost + beam)
            if waiting == BATCH:
                count, waiting = _enter_all(following, count, work.slots, serial, candidates), 0
    count = _enter_all(following, count, work.slots, serial, candidates[:waiting])
    trail.edges[row, 1] = linked
    return count, used + active, next_cutoff, best


@inlined
def _pass_serials(work: Workspace, count: int) -> None:
    """Advance the serial number past `count` tokens, and start again before it can overflow."""
    progress = work.progress[0]
    progress["serial"] += count
    if progress["serial"] + len(work.slots) > NONE:
        progress["serial"] = 1
        for state in range(len(work.slots)):
            work.slots[state] = 0


@compiled
def begin(network: Network, work: Workspace, records: Array, trail: Trail, start: int) -> bool:
    """Start a search in state `start` and follow its epsilons. Return False if room runs out."""
    progress, tokens = work.progress[0], work.tokens[0]
    progress["rows"] = trail.edges[0, 0] = trail.edges[0, 1] = 0
    _set(tokens[0], start, np.float32(0), NONE, NONE)
    work.slots[start] = progress["serial"]
    count, used = _close(network, work, records, trail, 0, tokens, 1, _INFINITY)
    _pass_serials(work, count)
    progress["tokens"], progress["records"], progress["side"], progress["cost"] = count, used, 0, 0
    return used >= 0 and _end_row(trail, work)


@compiled
def advance(
    network: Network,
    work: Workspace,
    records: Array,
    trail: Trail,
    scoring: Scoring,
    limits: Limits,
    first: int,
) -> int:
    """Search the frames of `scoring` from `first` on.

    Return the frame at which the records or the trail ran out, or else the number of frames.
    """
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
        if progress["rows"] + 1 == len(trail.edges):
            return frame
        count, used, next_cutoff, best = _extend(
            network, work, records, trail, scoring, limits, tokens, following, lane
        )
        count, used = _close(network, work, records, trail, used, following, count, next_cutoff)
        _pass_serials(work, count)
        if used < 0 or not _end_row(trail, work):
            return frame
        progress["tokens"], progress["records"] = count, used
        progress["side"], progress["cost"] = 1 - progress["side"], progress["cost"] + best
    return frames


@compiled
def drop_dead_records(work: Workspace, records: Array, numbers: Indices) -> None:
    """Compact `records`, keeping in order those that a current token leads back to.

    `numbers` is scratch space, and must hold a zero for each record.
    """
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
    """Fill `arcs` with the path that ends at `record`, last arc first, and return its length."""
    count = 0
    while record != NONE:
        arcs[count], record = records[record]["arc"], records[record]["previous"]
        count += 1
    return count
