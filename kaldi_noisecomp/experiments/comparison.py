"""This module averages WERs over conditions, and compares each method with fMLLR alone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import blocks

from .experiment import Cell, Experiment
from .results import Result, Results

_RESAMPLES = 2000


class Difference(NamedTuple):
    """This tuple holds a method's WER minus the baseline's, in points, with a 95% interval.

    A negative value is better than the baseline.
    """

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:+.2f} [{self.low:+.2f}, {self.high:+.2f}]"


class Summary(NamedTuple):
    """A summary holds the results of one method on one model, averaged over the conditions."""

    model: str
    method: str
    mean: float
    difference: Difference
    seconds_per_speaker: float | None


def paired_bootstrap(ours: Sequence[Result], theirs: Sequence[Result]) -> Difference:
    """Return the mean WER of `ours` minus that of `theirs`, with a bootstrap interval.

    Each has one result per condition. The bootstrap resamples utterances. One that recurs under
    several noises is drawn as one, as its errors are correlated.
    """
    keys = sorted({key for result in ours for key in result.words})
    words = np.array([[result.words.get(key, 0) for result in ours] for key in keys], float)
    changes = np.array(
        [
            [a.errors.get(key, 0) - b.errors.get(key, 0) for a, b in zip(ours, theirs, strict=True)]
            for key in keys
        ],
        float,
    )
    random, means = np.random.default_rng(0), []
    for block in blocks(_RESAMPLES, 100):
        draws = random.multinomial(
            len(keys), np.full(len(keys), 1 / len(keys)), block.stop - block.start
        )
        means.append(100 * (draws @ changes / np.maximum(draws @ words, 1)).mean(axis=1))
    low, high = np.percentile(np.concatenate(means), [2.5, 97.5])
    return Difference(float(100 * (changes.sum(0) / words.sum(0)).mean()), float(low), float(high))


def summarise(experiment: Experiment, results: Results) -> list[Summary]:
    """Return a summary for each model and method, over the conditions `experiment.averaged`."""
    summaries = []
    for model in experiment.models:
        by_method = {
            method: [results[Cell(model, method, name)] for name in experiment.averaged]
            for method in experiment.methods
        }
        for method, runs in by_method.items():
            times = [(run.adaptation_seconds or 0) / run.speakers for run in runs]
            summaries.append(
                Summary(
                    model,
                    method,
                    float(np.mean([run.rate for run in runs])),
                    paired_bootstrap(runs, by_method[experiment.baseline]),
                    None if runs[0].adaptation_seconds is None else float(np.mean(times)),
                )
            )
    return summaries
