"""This module adapts models and writes them as files or as a table."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from enum import Enum, auto
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.parallel import ordered_map, tasks_in_flight
from kaldi_noisecomp.base.progress import progress
from kaldi_noisecomp.compensation.config import AdaptationOptions
from kaldi_noisecomp.compensation.job.corpus_environments import CorpusEnvironments, table_entries
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.compensation.job.passes import Pass
from kaldi_noisecomp.io.files.outputs import Outputs, file_name_for
from kaldi_noisecomp.io.kaldi.model_writer import ModelEncoder, Pieces, UnsoundModelError
from kaldi_noisecomp.io.kaldi.tables import is_binary, is_specifier, write_table

log = logging.getLogger(__name__)


class _Outcome(Enum):
    """An outcome is what a worker returns in place of a model's bytes.

    Either the bytes are in the encoder's buffer, or there is no environment, or the adapted model
    is not finite. In the last two cases the unadapted model is written.
    """

    IN_ENCODER = auto()
    UNADAPTED = auto()
    UNSOUND = auto()


class _Task(NamedTuple):
    """A task is one model to adapt: that of one of a speaker's `table_entries`."""

    number: int
    speaker: int
    entry: int
    keys: list[str]
    """Consecutive keys with one environment share one adaptation."""
    utterances: int


def export_models(
    job: Job,
    everyone: CorpusEnvironments,
    out: str,
    outputs: Outputs,
    binary: bool,
    scoring_pass: Pass,
) -> list[str]:
    """Adapt the models, write them to the directory or wspecifier `out`, and return their keys."""
    is_table = is_specifier(out)
    binary = is_binary(out) if is_table else binary
    models = _encoded_models(job, everyone, binary, is_table, scoring_pass)
    keys = []
    if is_table:
        with write_table(out, outputs) as table:
            for key, pieces in models:
                table.write(key, pieces)
                keys.append(key)
        return keys
    for key, pieces in models:
        name = "final" if job.config.adaptation.per == "global" else file_name_for(key)
        with outputs.file(Path(out, f"{name}.mdl")) as stream:
            stream.writelines(pieces)
        keys.append(key)
    return keys


def _tasks(everyone: CorpusEnvironments, options: AdaptationOptions) -> list[_Task]:
    """List the models to adapt, in the order in which they are written."""
    tasks: list[_Task] = []
    for speaker, environments in enumerate(everyone):
        entries = table_entries(environments, options)
        for index, (key, environment, utterances) in enumerate(entries):
            if index and environment is entries[index - 1].environment:
                tasks[-1].keys.append(key)
            else:
                tasks.append(_Task(len(tasks), speaker, index, [key], utterances))
        if options.per == "global":
            return [tasks[0]._replace(utterances=everyone.tally.utterances)]
    return tasks


def _encoded_models(
    job: Job,
    everyone: CorpusEnvironments,
    binary: bool,
    is_table: bool,
    scoring_pass: Pass,
) -> Iterator[tuple[str, Pieces]]:
    """Adapt the models in parallel, and yield each key with its model's bytes.

    The buffers are reused, so write each model before taking the next.
    """
    prepared = job.prepared
    unadapted = scoring_pass.system.model
    options = job.config.adaptation
    tasks = _tasks(everyone, options)
    jobs = min(job.jobs, len(tasks))
    job.prepare_for([scoring_pass])
    entries_of = lru_cache(1)(lambda speaker: table_entries(everyone[speaker], options))
    # A model is too large to send through a pipe quickly, so workers encode into shared memory.
    shared = binary and jobs > 1
    slots = range(tasks_in_flight(jobs) if shared else 1)
    encoders = [ModelEncoder(unadapted, binary, is_table, shared) for _ in slots]

    def encode(task: _Task) -> Pieces | _Outcome:
        encoder = encoders[task.number % len(encoders)]
        environment = entries_of(task.speaker)[task.entry].environment
        if environment is None:
            return _Outcome.UNADAPTED
        try:
            pieces = prepared.encode(environment, scoring_pass, encoder)
        except UnsoundModelError:
            log.warning("the model for '%s' is not finite; writing the unadapted one", task.keys[0])
            return _Outcome.UNSOUND
        if pieces is encoder.pieces:
            return _Outcome.IN_ENCODER
        return [b"".join(pieces)]

    results = progress(ordered_map(encode, tasks, jobs), len(tasks), "adapting", "model")
    for task, result in zip(tasks, results, strict=True):
        encoder = encoders[task.number % len(encoders)]
        if result is _Outcome.UNSOUND:
            everyone.tally.fallbacks += task.utterances * len(task.keys)
        if isinstance(result, _Outcome):
            result = encoder.pieces if result is _Outcome.IN_ENCODER else encoder.encode(unadapted)
        for key in task.keys:
            yield key, result
