"""This module moves the boundaries of one utterance's path, a piece of its audio at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from kaldi_noisecomp.alignment.search.timed_path import TimedPath
from kaldi_noisecomp.base.arrays import Indices, in_order, run_starts
from kaldi_noisecomp.base.constants import refining as tuned
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.model.features.config import FeatureConfig
from kaldi_noisecomp.model.features.windows import frame_lag

from .inputs import Edges, Inputs, inputs_of
from .levels import band_levels
from .network import mean_posteriors, moved, trained_networks

_MARGIN = 0.25  # seconds on each side of a piece, which is more than the inputs look at


class Refiner:
    """A refiner knows the class of each of a model's phones, and where its frames lie."""

    def __init__(self, classes: Mapping[int, int], config: FeatureConfig) -> None:
        self._classes, self._shift = classes, config.frame_shift_ms / 1000
        self._lag = frame_lag(config)

    def refined(self, path: TimedPath, phones: Indices, audio: AudioSpan) -> TimedPath:
        """Move the edges of the words' `phones`. The path's first and last edges stay."""
        which, edges = self.edges_of(path, phones)
        times = path.edges * self._shift
        for some, inputs in described(edges, audio):
            posteriors = mean_posteriors(trained_networks(), inputs.places, inputs.context)
            times[which[some]] = moved(posteriors, inputs.times, times[which[some]])
        shortest = min(tuned.SHORTEST_PHONE / self._shift, 1)
        return path._replace(edges=in_order(times / self._shift, shortest))

    def edges_of(self, path: TimedPath, phones: Indices) -> tuple[Indices, Edges]:
        """Return the numbers of the edges that have a word's phone on either side, and those."""
        which = 1 + np.flatnonzero((path.words[:-1] >= 0) | (path.words[1:] >= 0))
        times, classes = path.edges * self._shift, np.array([self._classes[n] for n in phones])
        deviations = np.ones(len(times)) if path.deviations is None else path.deviations
        lengths = np.diff(times)
        return which, Edges(
            times[which] + self._lag,
            deviations[which] * self._shift,
            lengths[which - 1],
            lengths[which],
            classes[which - 1],
            classes[which],
        )


def described(edges: Edges, audio: AudioSpan) -> Iterator[tuple[slice, Inputs]]:
    """Yield the network's inputs for each run of the edges of the utterance in `audio`."""
    if not len(edges.times):
        return
    pieces = np.ceil(edges.times[-1] / tuned.PIECE)
    firsts = run_starts((edges.times / edges.times[-1] * pieces).clip(max=pieces - 1).astype(int))
    for some in map(slice, firsts, [*firsts[1:], None]):
        own = edges.some(some)
        start, end = max(0, own.times[0] - _MARGIN), audio.start + own.times[-1] + _MARGIN
        end = end if audio.end < 0 else min(end, audio.end)
        rate, samples = replace(audio, start=audio.start + start, end=end).read()
        if len(samples) > 1:
            inputs = inputs_of(band_levels(samples, rate), own._replace(times=own.times - start))
            yield some, inputs._replace(times=inputs.times + start)
