"""This module runs an experiment's cells, each at its row's best language-model weight."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.parallel import ordered_map
from kaldi_noisecomp.base.progress import muted, progress
from kaldi_noisecomp.base.settings import Settings
from kaldi_noisecomp.compensation.config import JobConfig, TrackingOptions
from kaldi_noisecomp.compensation.job.job import Job, input_files, prepare_method
from kaldi_noisecomp.decoding.live.replay import replay
from kaldi_noisecomp.decoding.options import DecodeOptions
from kaldi_noisecomp.decoding.recogniser import Recogniser
from kaldi_noisecomp.decoding.search.graph import Graph
from kaldi_noisecomp.decoding.text.references import required_references
from kaldi_noisecomp.decoding.text.wer import compute_wer
from kaldi_noisecomp.decoding.tuning import check_apart, tune
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.model.directory.loading import open_model_dir
from kaldi_noisecomp.model.features.bands import DB_PER_LOG_POWER, mel_centres
from kaldi_noisecomp.model.features.config import feature_config_candidates
from kaldi_noisecomp.tasks.enhance import enhance
from kaldi_noisecomp.tasks.options import EnhanceJobOptions

from .decode_dirs import scored_decode_dir
from .experiment import Cell, Condition, Experiment, Model, Options
from .mixing import add_noise
from .results import Result, Results, digest_of, load_result, save_result

log = logging.getLogger(__name__)


class _Trial(NamedTuple):
    """A trial is a cell at one language-model weight. With None, the cell's `acwt` stands."""

    cell: Cell
    weight: float | None


def run_grid(experiment: Experiment, out: Path, jobs: int) -> Results:
    """Return every cell's result, reusing those saved under `out` whose inputs are unchanged.

    Each row takes the weight that is best on the development sets, or else on the averaged ones.
    """
    rows = {cell._replace(condition=""): experiment.weights(cell) for cell in experiment.cells}
    open_rows = {row: weights for row, weights in rows.items() if len(weights) > 1}
    development = experiment.development if open_rows else {}
    if experiment.development and not open_rows:
        log.warning("'development' has no effect, as no 'lmwt' lists several weights")
    for held_out, tested in product(development.values(), experiment.conditions.values()):
        sets = (read_data_dir(one.data) for one in (held_out, tested))
        check_apart(next(sets), next(sets), "the weight", "'development'")
    conditions = experiment.conditions | development
    data = {name: _data_of(condition, out, jobs) for name, condition in conditions.items()}
    run = partial(_run_trials, experiment, data, out, jobs)

    def trials(row: Cell, weight: float) -> list[_Trial]:
        return [
            _Trial(row._replace(condition=n), weight) for n in development or experiment.averaged
        ]

    # In order, so that the lattices of one cell are read once for all weights.
    tried = run(sorted(one for row, ws in open_rows.items() for w in ws for one in trials(row, w)))
    chosen = {row: weights[0] if weights else None for row, weights in rows.items()}
    for row, weights in open_rows.items():
        rates = {w: sum(tried[trial].rate for trial in trials(row, w)) for w in weights}
        chosen[row] = min(rates, key=rates.__getitem__)
    final = run([_Trial(cell, chosen[cell._replace(condition="")]) for cell in experiment.cells])
    return {trial.cell: result for trial, result in final.items()}


def _run_trials(
    experiment: Experiment, data: dict[str, Path], out: Path, jobs: int, trials: list[_Trial]
) -> dict[_Trial, Result]:
    """Return the results of some trials. Those of another decoder's directory are not saved."""
    if not trials:
        return {}

    def options(trial: _Trial) -> Options:
        values = {n: value for n, value in experiment.options(trial.cell).items() if n != "lmwt"}
        return values | ({"acwt": 1 / trial.weight} if trial.weight else {})

    def place(cell: Cell) -> tuple[Model, Path]:
        return experiment.models[cell.model], data[cell.condition]

    def run(trial: _Trial) -> Result:
        with muted(logging.INFO), _naming(trial.cell):
            result = _run_cell(*place(trial.cell), options(trial))
        save_result(result, files[trial])
        return result

    results, files = {}, {}
    for trial in trials:
        with _naming(trial.cell):
            if folder := experiment.decode_dir(trial.cell):
                results[trial] = scored_decode_dir(folder, *place(trial.cell), options(trial))
                continue
        files[trial] = out / "cells" / f"{_cell_digest(*place(trial.cell), options(trial))}.json"
        if saved := load_result(files[trial]):
            results[trial] = saved
    pending = [trial for trial in trials if trial not in results]
    log.info("%d cells to run, %d done before", len(pending), len(results))
    found = progress(ordered_map(run, pending, jobs), len(pending), "evaluating", "cell")
    results |= dict(zip(pending, found, strict=True))
    return {trial: results[trial] for trial in trials}


@contextmanager
def _naming(cell: Cell) -> Iterator[None]:
    try:
        yield
    except NoiseCompError as error:
        raise NoiseCompError(
            f"{cell.method} with {cell.model} on {cell.condition}: {error}"
        ) from error


def _run_cell(model: Model, data: Path, values: Options) -> Result:
    options = DecodeOptions.pick(values)
    job, enhancing_seconds = _open_job(model, data, JobConfig.from_mapping(values, TrackingOptions))
    graph = Graph(model.graph, job.model_dir.final.model)
    references = required_references(job.corpus.data, graph.vocabulary, options.ignored)
    tune(job, graph, options)
    if options.live:
        recognition = replay(job, graph, options)
    else:
        recognition = Recogniser(job, graph, options).run(summarise_noise=True)
    scored, front_end = (
        compute_wer(references, recognition.words, options.ignored),
        job.model_dir.front_end,
    )
    hertz = mel_centres(front_end.config)
    noise, channel = [], []
    if recognition.noise.means:
        spectra = front_end.bands.bands(np.mean(recognition.noise.means, axis=0).T)
        noise, channel = (DB_PER_LOG_POWER * spectra[: len(hertz)].T).tolist()
    return Result(
        scored.errors,
        scored.words,
        len(job.corpus.data.speakers),
        enhancing_seconds + recognition.adaptation_seconds,
        recognition.tally.fallbacks,
        hertz.tolist(),
        noise,
        channel,
        recognition.noise.track,
        recognition.tally.without_fmllr,
        1 / options.acwt,
    )


def _open_job(model: Model, data_path: Path, config: JobConfig) -> tuple[Job, float]:
    """Open a cell's job, and return it with the processor time that cleaning its audio took."""
    is_enhanced, adapts = config.enhancement.enhance, config.method.needs_environment
    data = read_data_dir(data_path, is_enhanced, config.corpus)
    model_dir = open_model_dir(
        model.path, config.model, data, model.graph, adapts, is_live=config.is_live
    )
    prepared = prepare_method(model_dir, config)
    started = time.process_time()
    job = Job(prepared, data, config)  # in this process, as a cell has no --nj
    return job, time.process_time() - started if is_enhanced else 0


def _data_of(condition: Condition, out: Path, jobs: int) -> Path:
    """Return the data directory of a condition, adding noise and cleaning it as it asks."""
    data, mixing, enhancement = condition.data, condition.mixing, condition.enhancement
    if mixing:
        data = _made(data, out, mixing, mixing.files, lambda a, b: add_noise(a, b, mixing))
    if enhancement:
        job = EnhanceJobOptions(nj=jobs)
        data = _made(data, out, enhancement, [], lambda a, b: enhance(a, b, enhancement, job))
    return data


def _made(
    source: Path,
    out: Path,
    options: Settings,
    files: list[str],
    make: Callable[[Path, Path], object],
) -> Path:
    """Return the data directory that `make` derives from `source`, making it only if absent."""
    inputs = [*read_data_dir(source, audio=True).files, *files, *sorted(source.glob("conf/*"))]
    path = out / "data" / digest_of([asdict(options), os.path.abspath(out)], inputs)
    if not path.exists():  # `make` never leaves a partial directory
        with muted(logging.INFO):
            make(source, path)
    return path


def _cell_digest(model: Model, data_path: Path, values: Options) -> str:
    """Return a hash of a cell's options, method and input files, which names its saved result."""
    config = JobConfig.from_mapping(values)
    data = read_data_dir(data_path, audio=config.enhancement.enhance)
    files = [
        *(
            [config.model.mfcc_config]
            if config.model.mfcc_config
            else feature_config_candidates(data)
        ),
        *input_files(model.path, data, config),
        *(model.graph / name for name in ("HCLG.fst", "words.txt")),
    ]
    return digest_of([values, config.code_basis], files)
