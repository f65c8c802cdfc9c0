"""This module times each stage of one method on one model."""

from __future__ import annotations

import multiprocessing
import os
import time
from pathlib import Path
from typing import Any, NamedTuple

from baseline import plain_vts
from measuring import best_ms, peak_mb

from kaldi_noisecomp import Adapter, load_model_dir
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.kaldi.model_writer import ModelEncoder
from kaldi_noisecomp.model.corpus.corpus import Corpus

BASELINE = "plain float64 VTS"


class Case(NamedTuple):
    """A case is one method, with its options, to time on one model and data directory."""

    model: Path
    config: Path
    data: Path
    method: str
    options: dict[str, Any]


class Stages(NamedTuple):
    """This tuple holds the time of each stage in ms, with the peak memory and operation count.

    `estimate` is for one speaker; `write` includes the gconsts.
    """

    read: float
    prepare: float
    estimate: float
    adapt: float
    write: float
    peak_mb: float
    operations: float = 0
    """Millions of operations, by the formulas of Cerisara et al."""


def measure(case: Case) -> Stages:
    """Measure a case in a fresh process, so that no other case adds to its peak memory."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measure, (case,))


def _measure(case: Case) -> Stages:
    started = time.perf_counter()
    model_dir = load_model_dir(case.model, case.config)
    read = time.perf_counter()
    adapter = Adapter(model_dir, "none" if case.method == BASELINE else case.method, **case.options)
    prepared = time.perf_counter()
    speaker = next(iter(Corpus(read_data_dir(case.data), model_dir.front_end)))
    features = list(map(speaker.features, speaker.utterances))
    environment = adapter.estimate(features)
    estimate = best_ms(lambda: adapter.estimate(features), 0.1)
    if case.method == BASELINE:
        return Stages(0, 0, 0, best_ms(plain_vts(model_dir, environment)), 0, peak_mb())
    first = time.perf_counter()
    model = adapter.adapt(environment)
    adapt = 1000 * (time.perf_counter() - first)
    encoder = ModelEncoder(model)
    with open(os.devnull, "wb") as nowhere:
        write = best_ms(lambda: nowhere.writelines(encoder.encode(model)), 0.1)
    peak = peak_mb()
    if adapt < 3000:
        adapt = best_ms(lambda: adapter.adapt(environment))
    operations = (adapter._prepared.method().operations() or 0) / 1e6
    once = (1000 * (read - started), 1000 * (prepared - read))
    return Stages(*once, estimate, adapt, write, peak, operations)
