"""This module gathers a speaker's aligned frames into blocks that share an environment."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, blocks
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker, Frames

_FRAMES_AT_ONCE = 1024

Alignments = Mapping[str, Indices]
"""The pdf of each frame, by utterance."""


class AlignedBlock(NamedTuple):
    """An aligned block holds frames that one adapted model scores, with their pdfs."""

    environment: Environment | None
    inputs: Array
    """The model's input before any fMLLR, (frames, model dim)."""
    pdfs: Indices
    past: Array | None
    """In a room, and if asked for, the sound before each frame, (frames, size)."""


def aligned_blocks(
    speaker: EstimatedSpeaker,
    alignments: Alignments,
    with_past: bool = False,
    features: Callable[[str], Array] | None = None,
) -> Iterator[AlignedBlock]:
    """Yield all aligned frames but those of digital silence, in an order that is always the same.

    `features` gives an utterance's normalised statics, by default `speaker.normalised`.
    """

    def parts() -> Iterator[AlignedBlock]:
        for key in filter(alignments.__contains__, speaker.lengths):
            statics, past = Frames(features(key)) if features else speaker.frames(key, with_past)
            for environment, frames in _by_environment(speaker, key, len(alignments[key])):
                inputs, pdfs = speaker.front_end.model_input(statics, frames), alignments[key]
                before = None if past is None else past[frames]
                yield AlignedBlock(environment, inputs, pdfs[frames], before)

    return _joined(parts()) if speaker.environments.follows_tail else parts()


def _by_environment(
    speaker: EstimatedSpeaker, key: str, length: int
) -> Iterator[tuple[Environment | None, Indices]]:
    """Yield an utterance's live frames by run, or by state where a room makes the runs short."""
    environments, live = speaker.environments, speaker.live(key)
    for span in blocks(length, _FRAMES_AT_ONCE):
        if environments.follows_tail:
            frames = live.indices(span)
            yield from ((state, frames[at]) for state, at in environments.by_state(key, frames))
            continue
        for start, stop, environment in environments.within(key, span):
            if len(frames := live.indices(slice(start, stop))):
                yield environment, frames


def _joined(parts: Iterable[AlignedBlock]) -> Iterator[AlignedBlock]:
    """Join each environment's small blocks into large ones, as every block costs time."""
    waiting: dict[Environment | None, list[AlignedBlock]] = {}
    for part in parts:
        waiting.setdefault(part.environment, []).append(part)
        if sum(len(one.pdfs) for one in waiting[part.environment]) >= _FRAMES_AT_ONCE:
            yield _as_one(waiting.pop(part.environment))
    yield from map(_as_one, waiting.values())


def _as_one(parts: list[AlignedBlock]) -> AlignedBlock:
    environments, inputs, pdfs, pasts = zip(*parts, strict=True)
    past = None if pasts[0] is None else np.concatenate(pasts)
    return AlignedBlock(environments[0], np.concatenate(inputs), np.concatenate(pdfs), past)
