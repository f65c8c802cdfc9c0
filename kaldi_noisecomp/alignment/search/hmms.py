"""This module gives the HMM of a phone in context, with the costs of `gmm-align-compiled`."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.options import AlignOptions
from kaldi_noisecomp.base.arrays import Indices
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.kaldi.transitions import NO_PDF, TransitionModel
from kaldi_noisecomp.io.kaldi.tree import Tree

_KEPT_CONTEXTS = 100_000


class Hmm(NamedTuple):
    """An Hmm lists a phone's arcs in the topology's order, each with its transition-id."""

    size: int
    """The number of states that take frames. The final state has this number."""
    sources: list[int]
    targets: list[int]
    ids: list[int]


class Hmms:
    """Hmms makes the HMMs of one model, through `of(context)`, and keeps the latest."""

    def __init__(
        self, tree: Tree, transitions: TransitionModel, pause: int, options: AlignOptions
    ) -> None:
        self.tree, self.transitions = tree, transitions
        topology, tuples = transitions.topology, transitions.tuples.tolist()
        if any(s.forward_class == NO_PDF for entry in topology.entries for s in entry[:-1]):
            raise NoiseCompError(
                "the topology has a state with no pdf inside a phone, which only Kaldi aligns."
            )
        entries = [topology.entries[topology.entry_of_phone[phone]] for phone, *_ in tuples]
        sizes = [len(entry[row[1]].arcs) for entry, row in zip(entries, tuples, strict=True)]
        self._first_ids = dict(
            zip(map(tuple, tuples), np.cumsum([1, *sizes]).tolist(), strict=False)
        )
        state_of = np.repeat(np.arange(len(sizes) + 1), [1, *sizes])
        logs, is_loop = transitions.log_probs.astype(np.float64), transitions.is_self_loop
        staying = np.bincount(state_of, np.exp(logs) * is_loop)[state_of]
        leaving = np.log(np.maximum(1 - staying, 1e-10))
        onward = options.self_loop_scale * leaving + options.transition_scale * (logs - leaving)
        is_boosted = np.isin(
            transitions.pdfs, transitions.pdfs[1:][transitions.phones[1:] == pause]
        )
        boosts = np.log(options.boost_silence) * is_boosted
        self.costs = -np.where(is_loop, options.self_loop_scale * logs, onward)
        """The cost of each transition-id. The id 0 stands for no frame, and is free."""
        self.usual_frames = np.exp(-leaving) * ~is_loop
        """For each transition-id that leaves a state, the mean length of a stay there; else 0."""
        self.usual_cost = float(np.exp(logs[1:]) @ self.costs[1:] / len(sizes))
        """The cost of a frame's transition, on average over the states."""
        self.costs -= options.acoustic_scale * boosts
        self.costs[0] = 0
        self.of = lru_cache(_KEPT_CONTEXTS)(self._build)

    def _build(self, context: tuple[int, ...]) -> Hmm:
        phone, topology = context[self.tree.centre], self.transitions.topology
        if phone not in topology.entry_of_phone:
            raise NoiseCompError(f"the model has no phone {phone}. Pass the model's own lang.")
        states = topology.entries[topology.entry_of_phone[phone]][:-1]
        hmm = Hmm(len(states), [], [], [])
        for source, state in enumerate(states):
            pdf = looped = self.tree.pdf(context, state.forward_class)
            if state.self_loop_class != state.forward_class:
                looped = self.tree.pdf(context, state.self_loop_class)
            first = self._first_ids.get((phone, source, pdf, looped))
            if first is None:
                raise NoiseCompError(
                    f"the tree gives phone {phone} a pdf that the model does not have for it. "
                    "Use the tree that the model was trained with."
                )
            for number, (target, _) in enumerate(state.arcs, first):
                hmm.sources.append(source)
                hmm.targets.append(target)
                hmm.ids.append(number)
        return hmm


def reordered(ids: Indices, transitions: TransitionModel) -> Indices:
    """Put the transition out of each state before its self-loops, as Kaldi's graphs do."""
    lasts = np.flatnonzero(~transitions.is_self_loop[ids])
    firsts, swapped = np.concatenate([[0], lasts[:-1] + 1]), ids.copy()
    swapped[firsts], swapped[lasts] = ids[lasts], ids[firsts]
    return swapped
