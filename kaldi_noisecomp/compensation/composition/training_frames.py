"""This module samples real training frames and ties each to a Gaussian (Matrouf and Gauvain)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, true_runs
from kaldi_noisecomp.base.constants import compensation as tuned
from kaldi_noisecomp.model.gaussians.likelihoods import likelihood_rows
from kaldi_noisecomp.model.gaussians.posteriors import likeliest_gaussians
from kaldi_noisecomp.model.system import System

_COMPACT_EVERY = 100_000


class TrainingUtterance(NamedTuple):
    """This tuple holds a training utterance's features and the pdf aligned to each frame."""

    speaker: int
    statics: Array
    """The static features after CMVN, (frames, dim)."""
    pdfs: Indices


class TrainingFrames(NamedTuple):
    """This tuple holds a bounded sample of each Gaussian's training frames, sorted by Gaussian."""

    windows: Array
    """The static features around each frame, (width, dim, frames)."""
    gaussians: Indices
    speakers: Indices
    weights: Array
    """How many training frames each kept frame stands for."""
    noise: Array
    """The training noise: pauses shifted to one mean and joined, (frames, dim). It may be empty."""


class _Kept(NamedTuple):
    """This tuple holds the frames sampled so far, each with a random priority for being kept."""

    windows: Array
    gaussians: Indices
    speakers: Indices
    priorities: Array


def tie_frames(system: System, utterances: Iterable[TrainingUtterance], cap: int) -> TrainingFrames:
    """Give each frame to the likeliest Gaussian of its pdf, and keep `cap` at random for each."""
    random, front_end, model = np.random.default_rng(0), system.front_end, system.model
    rows = likelihood_rows(model.weights, model.means, model.variances)
    totals = np.zeros(model.num_gaussians)
    parts: list[_Kept] = []
    runs: list[Array] = []
    pending = 0
    for speaker, statics, pdfs in utterances:
        inputs = front_end.model_input(statics)
        gaussians = likeliest_gaussians(rows, model.pdf_offsets, inputs, pdfs)
        np.add.at(totals, gaussians, 1)
        windows = statics[front_end.context.windows(len(statics), np.arange(len(statics)))]
        parts.append(
            _Kept(windows, gaussians, np.full(len(pdfs), speaker), random.random(len(pdfs)))
        )
        runs = _longest([*runs, *_silent_runs(statics, system.is_pause[pdfs])])
        pending += len(pdfs)
        if pending > _COMPACT_EVERY:
            parts, pending = [_compact(parts, cap)], 0
    kept = _compact(parts, cap)
    noise = np.zeros((0, front_end.dim))
    if runs:
        noise = np.concatenate([run - run.mean(axis=0) for run in runs]) + np.concatenate(
            runs
        ).mean(0)
    weights = totals[kept.gaussians] / np.bincount(kept.gaussians)[kept.gaussians]
    windows = as_float32(kept.windows.transpose(1, 2, 0))
    return TrainingFrames(
        windows, kept.gaussians, kept.speakers, as_float32(weights), as_float32(noise)
    )


def _compact(parts: list[_Kept], cap: int) -> _Kept:
    """Join `parts`, keeping for each Gaussian the `cap` frames whose priorities sort first."""
    whole = _Kept(*map(np.concatenate, zip(*parts, strict=True)))
    order = np.lexsort((whole.priorities, whole.gaussians))
    ordered = whole.gaussians[order]
    chosen = order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < cap]
    return _Kept(*(array[chosen] for array in whole))


def _silent_runs(statics: Array, silent: Array) -> list[Array]:
    """Return the features of each long enough run of `silent` frames, trimmed at both ends."""
    edges = true_runs(silent)
    long_enough = edges[edges[:, 1] - edges[:, 0] >= tuned.SHORTEST_SILENCE]
    margin, most = tuned.SILENCE_MARGIN, tuned.FRAMES_OF_A_SILENCE
    return [statics[a + margin : b - margin][:most].copy() for a, b in long_enough]


def _longest(runs: list[Array]) -> list[Array]:
    """Return the longest runs, as many as it takes to reach `TRAINING_NOISE_FRAMES` frames."""
    runs = sorted(runs, key=len, reverse=True)
    return runs[
        : np.searchsorted(np.cumsum([len(run) for run in runs]), tuned.TRAINING_NOISE_FRAMES) + 1
    ]
