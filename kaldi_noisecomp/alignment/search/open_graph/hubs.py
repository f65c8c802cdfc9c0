"""This module builds the hubs of an open graph, through which paths leave the transcript.

There is one hub at each position, and it has these states:

                                 ┌── pause <──┐
                                 v            │
    word ends ─> LEAVING ─> gap's frames ─> HEARD ─> RETURNING ─> next word
                    │                         │
                    v                         v
                SKIPPING words          REPLACING words ─> RETURNING, at a later position

Skipping and replacing cost something for each word. Both can go over into JUMPING, which does not.
"""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.alignment.search.hmms import Hmm, Hmms
from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import alignment as tuned

from .arcs import GAP, make_arcs

LEAVING, RETURNING, _SKIPPING, _REPLACING, JUMPING, _HEARD, _FIRST_FRAME = range(7)


def hub_size(pause: Hmm) -> int:
    """Count the states of a hub, whose gap holds this `pause`."""
    return _FIRST_FRAME + tuned.LEAST_GAP_FRAMES + pause.size


def hub_arcs(
    hubs: Indices, scale: float, transition_cost: float, share: float, share_of_each: float
) -> list[Array]:
    """Return the arcs among the states with which paths leave the transcript.

    A path pays a `share` of the costs of leaving, and `share_of_each` of those of a word or a
    frame. A gap pays the usual `transition_cost` of a frame too, or it would profit from any option
    that raises those costs.
    """
    here, following, once, each = hubs[:-1], hubs[1:], scale * share, scale * share_of_each
    frames = hubs[:, None] + _FIRST_FRAME + np.arange(tuned.LEAST_GAP_FRAMES)
    last, heard = frames[:, -1], hubs + _HEARD
    each_frame = transition_cost + each * tuned.GAP_FRAME_COST
    gap, skipping = once * tuned.GAP_COST, each * tuned.SKIPPED_WORD_COST
    # Replacing words always costs in full, as it is the usual way to lose right ones.
    replacing = (
        scale * (tuned.GAP_COST + tuned.SKIP_AFTER_GAP_COST + tuned.REPLACED_WORD_COST) - gap
    )
    onward = [
        make_arcs(here + _REPLACING, following + _REPLACING, scale * tuned.REPLACED_WORD_COST),
        make_arcs(here + _REPLACING, following + JUMPING, once * tuned.JUMP_AFTER_GAP_COST),
        make_arcs(here + _SKIPPING, following + _SKIPPING, skipping),
        make_arcs(here + _SKIPPING, following + JUMPING, once * tuned.JUMP_COST),
        make_arcs(here + JUMPING, following + JUMPING, each * tuned.JUMPED_WORD_COST),
    ]
    return [
        make_arcs(hubs + LEAVING, frames[:, 0], gap, GAP),
        make_arcs(frames[:, :-1].ravel(), frames[:, 1:].ravel(), each_frame, GAP),
        make_arcs(last, last, each_frame, GAP),
        make_arcs(last, heard, 0),
        make_arcs(heard, frames[:, 0], once * tuned.GAP_RESUMING_COST, GAP),
        make_arcs(here + LEAVING, following + _SKIPPING, once * tuned.SKIP_COST + skipping),
        make_arcs(heard[:-1], following + _REPLACING, replacing),
        np.stack(onward, axis=1).ravel(),
        make_arcs(heard, hubs + RETURNING, 0),
        *(make_arcs(hubs + way, hubs + RETURNING, 0) for way in (_SKIPPING, _REPLACING, JUMPING)),
    ]


def pause_arcs(hubs: Indices, hmm: Hmm, hmms: Hmms) -> list[Array]:
    """Return the arcs of the pause inside each gap.

    Without it, a path would put a false word into a long gap just to reach the pause after it.
    """
    first, heard = hubs + _FIRST_FRAME + tuned.LEAST_GAP_FRAMES, hubs + _HEARD
    states = [*(first + state for state in range(hmm.size)), heard]
    inner = (
        make_arcs(states[source], states[target], hmms.costs[number], hmms.transitions.pdfs[number])
        for source, target, number in zip(hmm.sources, hmm.targets, hmm.ids, strict=True)
    )
    return [make_arcs(heard, first, 0), *inner]
