"""This module reads and encodes Kaldi's transition model.

That is the HMM topology and the map from transition-id to pdf and phone.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices

from .matrices import encode_matrix, format_array, read_vector
from .tokens import BINARY_MARK, TokenReader, pack_integers

MAX_PHONES = 1_000_000
MAX_STATES = 10_000
NO_PDF = -1


class HmmState(NamedTuple):
    """An HmmState is one state of a topology entry, with its pdf classes and outgoing arcs."""

    forward_class: int
    self_loop_class: int
    arcs: list[tuple[int, float]]
    """(next state, probability)"""


@dataclass(frozen=True)
class Topology:
    """A Topology holds Kaldi's HMM prototypes (entries), and says which one each phone uses."""

    entries: list[list[HmmState]]
    entry_of_phone: dict[int, int]

    @property
    def is_hmm(self) -> bool:
        """Say whether every state has one pdf class, which selects `<Triples>` over `<Tuples>`."""
        return all(s.forward_class == s.self_loop_class for entry in self.entries for s in entry)


@dataclass(frozen=True, eq=False)
class TransitionModel:
    """A TransitionModel maps each transition-id to its pdf, phone and log probability.

    Arrays indexed by transition-id have an unused entry 0, as ids count from 1.
    """

    topology: Topology
    tuples: Indices
    """(states, 4): phone, HMM state, forward pdf, self-loop pdf."""
    log_probs: Array
    original: bytes | None = None
    """The bytes that a binary file held, to be written back as they were."""

    @property
    def num_ids(self) -> int:
        return len(self.log_probs) - 1

    @property
    def pdfs(self) -> Indices:
        return self._by_id[0]

    @property
    def phones(self) -> Indices:
        return self._by_id[1]

    @property
    def is_self_loop(self) -> Array:
        return self._by_id[2].astype(bool)

    @property
    def ends_phone(self) -> Array:
        """Say for each transition-id whether it leads to the final state of its phone."""
        return self._by_id[3].astype(bool)

    @cached_property
    def _by_id(self) -> list[Indices]:
        """Return four arrays by transition-id: pdf, phone, is a self-loop, and ends the phone."""
        rows = [(0, 0, 0, 0)]
        for phone, state, forward_pdf, loop_pdf in self.tuples.tolist():
            entry = self.topology.entries[self.topology.entry_of_phone[phone]]
            rows += [
                (loop_pdf if to == state else forward_pdf, phone, to == state, to == len(entry) - 1)
                for to, _ in entry[state].arcs
            ]
        return list(np.array(rows, np.int32).T.copy())

    def encode(self, binary: bool) -> bytes:
        return (self.original or _encode_binary(self)) if binary else _encode_text(self).encode()


def read_transition_model(reader: TokenReader) -> TransitionModel:
    """Read a transition model, starting just after its `<TransitionModel>` token."""
    with reader.recording() as recorded:
        reader.expect("<Topology>")
        topology = _read_binary_topology(reader) if reader.binary else _read_text_topology(reader)
        opening = reader.expect("<Triples>", "<Tuples>")
        width = 3 if opening == "<Triples>" else 4
        tuples = reader.integers(reader.integer(1) * width).reshape(-1, width)
        reader.expect("</Triples>", "</Tuples>")
        reader.expect("<LogProbs>")
        log_probs = read_vector(reader)
        reader.expect("</LogProbs>")
        reader.expect("</TransitionModel>")
    tuples = tuples[:, [0, 1, 2, width - 1]]
    _check(reader, topology, tuples, log_probs)
    original = b"<TransitionModel> " + b"".join(recorded) if reader.binary else None
    log_probs = log_probs if reader.binary else log_probs.astype(np.float32)
    return TransitionModel(topology, tuples, log_probs, original)


def _check(reader: TokenReader, topology: Topology, tuples: Indices, log_probs: Array) -> None:
    """Refuse a transition model whose topology, tuples and probabilities do not fit together."""
    for entry in topology.entries:
        for state in entry:
            if not all(0 <= to < len(entry) and 0 <= p <= 1e6 for to, p in state.arcs):
                raise reader.corrupt("the topology has an impossible transition")
    ids = 0
    for phone, state_index in tuples[:, :2].tolist():
        index = topology.entry_of_phone.get(phone, -1)
        entry = topology.entries[index] if 0 <= index < len(topology.entries) else []
        if not 0 <= state_index < len(entry):
            raise reader.corrupt(f"phone {phone} has no state {state_index} in the topology")
        ids += len(entry[state_index].arcs)
    if ids + 1 != len(log_probs):
        raise reader.corrupt(f"{ids} transitions have {len(log_probs) - 1} probabilities")
    if tuples.min() < 0 or not (np.abs(log_probs) < 1e30).all():
        raise reader.corrupt("the transition model holds impossible values")


def _read_packed_vector(reader: TokenReader) -> list[int]:
    """Read a binary vector of integers that have no size byte before each."""
    return list(np.frombuffer(reader.take(4 * reader.integer(0, MAX_PHONES)), "<i4").tolist())


def _read_binary_topology(reader: TokenReader) -> Topology:
    phones = _read_packed_vector(reader)
    entry_of_phone = {p: index for p, index in enumerate(_read_packed_vector(reader)) if index >= 0}
    if phones != list(entry_of_phone):
        raise reader.corrupt("the topology's two lists of phones disagree")
    count = reader.integer(-1, MAX_PHONES)
    is_hmm = count != -1
    entries = []
    for _ in range(count if is_hmm else reader.integer(0, MAX_PHONES)):
        entry = []
        for _ in range(reader.integer(1, MAX_STATES)):
            forward = reader.integer(NO_PDF)
            self_loop = forward if is_hmm else reader.integer(NO_PDF)
            arcs = [(reader.integer(), reader.real()) for _ in range(reader.integer(0, MAX_STATES))]
            entry.append(HmmState(forward, self_loop, arcs))
        entries.append(entry)
    reader.expect("</Topology>")
    return Topology(entries, entry_of_phone)


def _read_text_topology(reader: TokenReader) -> Topology:
    entries: list[list[HmmState]] = []
    entry_of_phone = {}
    while reader.expect("<TopologyEntry>", "</Topology>") == "<TopologyEntry>":
        reader.expect("<ForPhones>")
        while (word := reader.word()) != "</ForPhones>":
            phone = reader.parse_integer(word)
            if phone in entry_of_phone or not 0 < phone < MAX_PHONES:
                raise reader.corrupt(f"phone {phone} is repeated or out of range")
            entry_of_phone[phone] = len(entries)
        entry: list[HmmState] = []
        while reader.expect("<State>", "</TopologyEntry>") == "<State>":
            reader.integer(len(entry), len(entry))
            entry.append(_read_text_state(reader))
        if not entry:
            raise reader.corrupt("a topology entry has no states")
        entries.append(entry)
    return Topology(entries, dict(sorted(entry_of_phone.items())))


def _read_text_state(reader: TokenReader) -> HmmState:
    forward = self_loop = NO_PDF
    arcs = []
    tokens = ("<PdfClass>", "<ForwardPdfClass>", "<SelfLoopPdfClass>", "<Transition>", "</State>")
    while (token := reader.expect(*tokens)) != "</State>":
        if token == "<Transition>":
            arcs.append((reader.integer(), reader.real()))
        elif token == "<SelfLoopPdfClass>":
            self_loop = reader.integer()
        else:
            forward = self_loop = reader.integer()
    return HmmState(forward, self_loop, arcs)


def _encode_binary(model: TransitionModel) -> bytes:
    topology, is_hmm = model.topology, model.topology.is_hmm
    phones = list(topology.entry_of_phone)
    indices = [topology.entry_of_phone.get(phone, -1) for phone in range(max(phones) + 1)]
    parts = [b"<TransitionModel> <Topology> "]
    for vector in (phones, indices):
        parts += [pack_integers(len(vector)), np.array(vector, "<i4").tobytes()]
    parts.append(pack_integers([len(topology.entries)] if is_hmm else [-1, len(topology.entries)]))
    for entry in topology.entries:
        parts.append(pack_integers(len(entry)))
        for state in entry:
            classes = state[:1] if is_hmm else state[:2]
            parts.append(pack_integers([*classes, len(state.arcs)]))
            parts += [struct.pack("<bibf", 4, to, 4, p) for to, p in state.arcs]
    name, tuples = (b"Triples", model.tuples[:, :3]) if is_hmm else (b"Tuples", model.tuples)
    parts += [b"</Topology> <%s> " % name, pack_integers(len(tuples)), pack_integers(tuples)]
    parts += [b"</%s> <LogProbs> " % name, encode_matrix(model.log_probs).removeprefix(BINARY_MARK)]
    return b"".join([*parts, b"</LogProbs> </TransitionModel> "])


def _encode_text(model: TransitionModel) -> str:
    topology, is_hmm = model.topology, model.topology.is_hmm
    lines = ["<TransitionModel>", "<Topology>"]
    for index, entry in enumerate(topology.entries):
        phones = " ".join(str(p) for p, i in topology.entry_of_phone.items() if i == index)
        lines += ["<TopologyEntry>", "<ForPhones>", phones, "</ForPhones>"]
        for number, (forward, self_loop, arcs) in enumerate(entry):
            classes = f"<ForwardPdfClass> {forward} <SelfLoopPdfClass> {self_loop} "
            if is_hmm or forward == NO_PDF:
                classes = "" if forward == NO_PDF else f"<PdfClass> {forward} "
            transitions = "".join(f"<Transition> {to} {p:.9g} " for to, p in arcs)
            lines.append(f"<State> {number} {classes}{transitions}</State>")
        lines.append("</TopologyEntry>")
    name, tuples = ("Triples", model.tuples[:, :3]) if is_hmm else ("Tuples", model.tuples)
    lines += ["</Topology>", f"<{name}> {len(tuples)}"]
    lines += [" ".join(map(str, row)) for row in tuples.tolist()]
    lines += [f"</{name}>", "<LogProbs>", format_array(model.log_probs) + "</LogProbs>"]
    return " \n".join([*lines, "</TransitionModel>", ""])
