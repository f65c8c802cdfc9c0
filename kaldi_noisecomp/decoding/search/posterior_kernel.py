"""This kernel finds the posteriors of the words in a search's trail, with no lattice.

Probability flows backward from the latest tokens. At each state it divides among the links that
came in, in proportion to exp(-cost). Nearly all links get none, so the pass is little more than one
reading of the trail.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.compiled.cache import compiled, inlined

from .kernel import Trail

NODE = np.dtype([("state", "u4"), ("best", "f4"), ("total", "f4"), ("mass", "f4")])
FLOW = np.dtype([("link", "i8"), ("node", "i8"), ("share", "f4"), ("mass", "f4")])
SIGHTING = np.dtype([("row", "i8"), ("word", "i4"), ("posterior", "f4")])
LEAST_MASS = 1e-4
_MOST_ROUNDS = 50  # only a cycle of epsilons needs more than a few


class Flowspace(NamedTuple):
    """This tuple holds the scratch arrays. A *node* is a state that gets probability in a row."""

    places: Indices
    """The number of each state's node, counted from 1, or else 0, (states,)."""
    nodes: Array
    flows: Array
    """The links that end in a node."""


@inlined
def _add_mass(space: Flowspace, count: int, state: int, mass: float) -> int:
    """Give `mass` to the node of `state`, making one if need be, and return the new count."""
    if not space.places[state]:
        count += 1
        space.places[state], node = count, space.nodes[count]
        node["state"], node["best"], node["total"], node["mass"] = state, np.inf, 0, 0
    space.nodes[space.places[state]]["mass"] += mass
    return count


@inlined
def _clear(space: Flowspace, count: int) -> None:
    for node in space.nodes[1 : count + 1]:
        space.places[node["state"]] = 0


@compiled
def _add_epsilon_sources(epsilons: Array, space: Flowspace, count: int) -> int:
    """Make a node of each state from which epsilon links lead to one, and return the count."""
    before = -1
    while before < count:
        before = count
        for index in range(len(epsilons) - 1, -1, -1):
            if space.places[epsilons[index]["to"]]:
                count = _add_mass(space, count, epsilons[index]["source"], 0)
    return count


@compiled
def _share_out(links: Array, first: int, last: int, space: Flowspace) -> int:
    """List the links that end in a node, each with its share of that node. Return their number."""
    count = 0
    for index in range(first, last):
        link = links[np.uint64(index)]
        place = space.places[link["to"]]
        if place:
            flow, node = space.flows[count], space.nodes[place]
            flow["link"], flow["node"] = index, place
            node["best"] = min(node["best"], link["cost"])
            count += 1
    for index in range(count):
        flow = space.flows[index]
        node, link = space.nodes[flow["node"]], links[flow["link"]]
        flow["share"], flow["mass"] = np.exp(node["best"] - link["cost"]), 0
        node["total"] += flow["share"]
    for index in range(count):
        flow = space.flows[index]
        flow["share"] /= space.nodes[flow["node"]]["total"]
    return count


@compiled
def _flow(links: Array, first_epsilon: int, space: Flowspace, flows: Array) -> None:
    """Give each of a row's `flows` its mass. Epsilon links pass theirs on within the row."""
    for _ in range(_MOST_ROUNDS):
        moved = 0.0
        for index in range(len(flows) - 1, -1, -1):
            flow = flows[index]
            more = flow["share"] * space.nodes[flow["node"]]["mass"] - flow["mass"]
            flow["mass"] += more
            if flow["link"] >= first_epsilon:
                space.nodes[space.places[links[flow["link"]]["source"]]]["mass"] += more
                moved += more
        if moved < LEAST_MASS:
            return


@compiled
def sight_words(
    trail: Trail, rows: int, states: Indices, masses: Array, space: Flowspace, sightings: Array
) -> int:
    """Fill `sightings` with the words on the links of the trail's `rows`, and return their number.

    `masses` are the posteriors of the `states` that the last row ends in.
    """
    links, count, sighted = trail.links, 0, 0
    for index in range(len(states)):
        count = _add_mass(space, count, states[index], masses[index])
    for row in range(rows - 1, -1, -1):
        first_epsilon, last = trail.edges[row, 1], trail.edges[row + 1, 0]
        count = _add_epsilon_sources(links[first_epsilon:last], space, count)
        flows = space.flows[: _share_out(links, trail.edges[row, 0], last, space)]
        _flow(links, first_epsilon, space, flows)
        _clear(space, count)
        count, kept = 0, 0.0
        for flow in flows:
            link = links[flow["link"]]
            if flow["mass"] > LEAST_MASS and link["word"]:
                sighting, sighted = sightings[sighted], sighted + 1
                sighting["row"], sighting["word"] = row, link["word"]
                sighting["posterior"] = flow["mass"]
            if flow["mass"] > LEAST_MASS and flow["link"] < first_epsilon:
                count = _add_mass(space, count, link["source"], flow["mass"])
                kept += flow["mass"]
        for node in space.nodes[1 : count + 1]:
            node["mass"] /= kept
    _clear(space, count)
    return sighted
