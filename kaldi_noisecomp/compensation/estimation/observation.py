"""This module picks what the estimator sees of an utterance: some frames, and its noise frames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, evenly
from kaldi_noisecomp.base.constants import compensation
from kaldi_noisecomp.base.constants import estimation as tuned
from kaldi_noisecomp.compensation.environment.environment import FrameSample
from kaldi_noisecomp.model.features.front_end import FrontEnd


class Observation(NamedTuple):
    """An observation holds a sample of an utterance's frames, and those taken as its noise."""

    streams: Array
    """The sampled frames, (frames, streams, dim)."""
    noise: Array
    """Streams of the frames taken as noise, (frames, streams, dim)."""
    sample: FrameSample


def observe(
    statics: Array,
    usable: Indices,
    front_end: FrontEnd,
    max_frames: int,
    first_ms: float | None = None,
    silence: Array | None = None,
    recording: Array | None = None,
) -> Observation:
    """Sample the `usable` frames of one utterance's normalised static features, (frames, dim).

    The noise is `recording`, or the frames where `silence` is true, or the first `first_ms`,
    or else the quieter of the edge frames and the quietest tenth of all.
    """
    context = front_end.context
    frames = usable[evenly(len(usable), max_frames)]
    source = statics
    noise: Indices
    if recording is not None:
        source, noise = recording, np.arange(len(recording))
    elif silence is not None and silence[usable].any():
        noise = usable[silence[usable]]
    elif first_ms is not None:
        noise = usable[: max(1, round(first_ms / front_end.config.frame_shift_ms))]
    else:
        noise = _edge_and_quiet_frames(statics, usable, front_end)
    return Observation(
        context.streams(statics, frames),
        context.streams(source, noise[evenly(len(noise), tuned.MAX_NOISE_FRAMES)]),
        FrameSample(statics[frames], source[noise[: tuned.MAX_NOISE_FRAMES]]),
    )


def pooled_sample(speech: Sequence[Observation], noise: Sequence[Observation]) -> FrameSample:
    """Pool the frames of `speech` and the noise frames of `noise` into one sample.

    The utterances' noises are moved to one mean, so that no jump lies between them.
    """
    frames = np.concatenate([seen.sample.frames for seen in speech])
    noises = [seen.sample.noise for seen in noise if len(seen.sample.noise)]
    joined = np.concatenate([run - run.mean(axis=0) for run in noises])[
        : compensation.SAMPLE_FRAMES
    ]
    mean = np.concatenate(noises).mean(axis=0)
    return FrameSample(
        frames[evenly(len(frames), compensation.SAMPLE_FRAMES)], as_float32(joined + mean)
    )


def _edge_and_quiet_frames(statics: Array, usable: Indices, front_end: FrontEnd) -> Indices:
    """Choose as noise the quietest frames, and those at the edges that are not loud."""
    if not len(usable):
        return usable
    levels = (statics @ front_end.bands.level_weights)[usable]
    ranked = np.sort(levels)
    chosen = levels <= ranked[int(tuned.QUIET_SHARE * (len(ranked) - 1))]
    edge = max(1, round(tuned.EDGE_MS / front_end.config.frame_shift_ms))
    chosen[:edge] = chosen[-edge:] = True
    # Speech may start with the first frame; a loud edge is not noise.
    return np.compress(chosen & (levels <= ranked[(len(ranked) - 1) // 2]), usable)
