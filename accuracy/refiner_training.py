"""This module trains the network that refines boundaries, on Emo-DB alone.

It aligns copies of the corpus in many conditions with two English models, and teaches the network
where people placed each boundary. All noise is made from the corpus itself or at random.
"""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from kaldi_noisecomp import align_data_dir
from kaldi_noisecomp.alignment.refining.inputs import Edges
from kaldi_noisecomp.alignment.refining.network import WEIGHTS, Network, mean_posteriors, moved
from kaldi_noisecomp.alignment.refining.phone_classes import NUM_CLASSES, PAUSE, UNNAMED
from kaldi_noisecomp.alignment.refining.refiner import Refiner, described
from kaldi_noisecomp.alignment.search.timed_path import TimedPath
from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.parallel import ordered_map
from kaldi_noisecomp.io.audio.samples import AudioSpan

from .materials import SHARED
from .network_fitting import fitted
from .varied_speech import CORPUS, Condition, labelled_phones, write_copy

_CONDITIONS = (
    *[Condition(), Condition(is_varied=True)] * 2,
    *[Condition(is_varied=True, snrs=(10, 35)), Condition(is_varied=True, snrs=(-2, 12))] * 2,
    *[Condition(is_varied=True, snrs=(15, 50), rooms=(0.2, 1.2))] * 2,
)
_NETWORKS = 5
_UNNAMED_SHARE, _MISNAMED_SHARE = 0.12, 0.04  # so that any phone set works


class Utterance(NamedTuple):
    """An utterance has the edges that the search found, and people's times for their two sides."""

    audio: AudioSpan
    edges: Edges
    right: Array


class Examples(NamedTuple):
    """Examples have the network's inputs, and the right times of the end and of the start there."""

    places: Array
    context: Array
    times: Array
    right: Array


def train_refiner(held_out: Sequence[str], jobs: int) -> None:
    """Train the networks. Save them, unless speakers are `held_out`: then print their errors."""
    with tempfile.TemporaryDirectory() as scratch:
        copies = aligned_copies(Path(scratch), jobs)
        spoken = [one for copy in copies for one in copy if _speaker(one) not in held_out]
        networks = trained_on(spoken, jobs)
        if not held_out:
            save(networks)
        for condition, copy in zip(_CONDITIONS, copies, strict=True) if held_out else ():
            places, context, times, right = examples_of(
                [u for u in copy if _speaker(u) in held_out]
            )
            searched = times[:, times.shape[1] // 2]
            found = moved(mean_posteriors(networks, places, context), times, searched)
            before, after = (
                1000 * np.nanmean(np.abs(own[:, None] - right)) for own in (searched, found)
            )
            print(f"{condition}: {before:.1f} ms before, and {after:.1f} ms after")


def trained_on(utterances: Sequence[Utterance], jobs: int) -> list[Network]:
    """Train several networks, each without some speakers, so that they err in different ways."""
    speakers = sorted(set(map(_speaker, utterances)))
    groups = [set(speakers[first::_NETWORKS]) for first in range(_NETWORKS)]
    parts = [
        examples_of([one for one in utterances if _speaker(one) in group], np.random.default_rng(n))
        for n, group in enumerate(groups)
    ]

    def without(number: int) -> Network:
        places, context, times, right = _joined(parts[:number] + parts[number + 1 :])
        return fitted(places, context, times, right, seed=number)

    return list(ordered_map(without, range(_NETWORKS), jobs))


def save(networks: Sequence[Network]) -> None:
    np.savez(WEIGHTS, **Network(*map(np.stack, zip(*networks, strict=True)))._asdict())


def aligned_copies(scratch: Path, jobs: int) -> list[list[Utterance]]:
    numbers = range(len(_CONDITIONS))
    return list(
        ordered_map(lambda number: _aligned_copy(number, scratch / str(number)), numbers, jobs)
    )


def examples_of(
    utterances: Sequence[Utterance], rng: np.random.Generator | None = None
) -> Examples:
    """Describe the utterances' edges. With `rng`, some phones get no class or a wrong one."""
    parts = [
        (*inputs, right[some])
        for audio, edges, right in utterances
        for some, inputs in described(_with_other_classes(edges, rng) if rng else edges, audio)
    ]
    return _joined(parts)


def _joined(parts: Sequence[Sequence[Array]]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def _aligned_copy(number: int, folder: Path) -> list[Utterance]:
    """Align one copy of the corpus, and keep what the refiner would have been given."""
    speeds, phones = write_copy(folder / "corpus", _CONDITIONS[number], number), labelled_phones()
    is_mfas = (number + number // 2) % 2 == 0
    symbols = dict(map(str.split, (CORPUS / "phones.map").read_text().splitlines()))
    with open(folder / "words.dict", "w") as dictionary:
        for word, *said in map(str.split, (CORPUS / "lexicon.txt").read_text().splitlines()):
            print(
                word, *(symbols[p].rstrip("" if is_mfas else "012") for p in said), file=dictionary
            )
    found: list[Utterance] = []

    def keep(refiner: Refiner, path: TimedPath, symbols: Indices, audio: AudioSpan) -> TimedPath:
        key, in_word = Path(audio.name).stem, path.words >= 0
        if in_word.sum() == len(phones[key]):
            spans = np.full((len(in_word), 2), np.nan)
            spans[in_word] = phones[key] / speeds[key]
            which, edges = refiner.edges_of(path, symbols)
            found.append(
                Utterance(audio, edges, np.column_stack([spans[which - 1, 1], spans[which, 0]]))
            )
        return path

    model = SHARED / ("mfa/english.zip" if is_mfas else "libri/exp/tri3b")
    options = {} if is_mfas else {"mfcc_config": str(SHARED / "libri/conf/mfcc.conf")}
    with patch.object(Refiner, "refined", keep):
        align_data_dir(model, folder / "corpus", None, lang=folder / "words.dict", **options)
    return found


def _with_other_classes(edges: Edges, rng: np.random.Generator) -> Edges:
    def changed(classes: Indices) -> Indices:
        others = rng.integers(PAUSE + 1, NUM_CLASSES, len(classes))
        wrong = np.where(rng.random(len(classes)) < _MISNAMED_SHARE, others, classes)
        is_lost = is_unnamed | (rng.random(len(classes)) < _MISNAMED_SHARE / 2)
        return np.where(classes == PAUSE, PAUSE, np.where(is_lost, UNNAMED, wrong))

    is_unnamed = rng.random() < _UNNAMED_SHARE
    return edges._replace(left=changed(edges.left), right=changed(edges.right))


def _speaker(utterance: Utterance) -> str:
    return Path(utterance.audio.name).parent.name
