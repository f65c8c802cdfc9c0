"""This module runs an experiment's cells, and saves each so that a stopped run can resume."""

from __future__ import annotations

import hashlib
import json
import logging
import os
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from kaldi_noisecomp import __version__
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.parallel import ordered_map
from kaldi_noisecomp.base.progress import muted, progress
from kaldi_noisecomp.base.settings import Settings
from kaldi_noisecomp.compensation.config import JobConfig, TrackingOptions
from kaldi_noisecomp.compensation.job.job import Job, input_files, prepare_method
from kaldi_noisecomp.decoding.live.replay import replay
from kaldi_noisecomp.decoding.noise_levels import NoiseTrack
from kaldi_noisecomp.decoding.options import DecodeOptions
from kaldi_noisecomp.decoding.recogniser import Recogniser
from kaldi_noisecomp.decoding.search.graph import Graph
from kaldi_noisecomp.decoding.text.references import references_of
from kaldi_noisecomp.decoding.text.wer import compute_wer
from kaldi_noisecomp.decoding.tuning import tune
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.model.directory.loading import open_model_dir
from kaldi_noisecomp.model.features.bands import DB_PER_LOG_POWER, mel_centres
from kaldi_noisecomp.model.features.config import feature_config_candidates
from kaldi_noisecomp.tasks.enhance import enhance
from kaldi_noisecomp.tasks.options import EnhanceJobOptions

from .experiment import Cell, Condition, Experiment, Model
from .mixing import add_noise

log = logging.getLogger(__name__)

CELL_VERSION = 2


@dataclass(frozen=True)
class Result:
    """A result holds the word errors, the adaptation time and the estimated spectra of one cell.

    `errors` and `words` are counts by utterance. The spectra are means over speakers, in dB.
    """

    errors: dict[str, int]
    words: dict[str, int]
    speakers: int
    adaptation_seconds: float
    fallbacks: int
    hertz: list[float]
    noise_db: list[float]
    channel_db: list[float]
    track: NoiseTrack | None = None
    """The noise level over time in one recording. Cell files of version 1 lack it."""

    @property
    def rate(self) -> float:
        """Return the word error rate in percent."""
        return 100 * sum(self.errors.values()) / sum(self.words.values())


Results = dict[Cell, Result]


def run_grid(experiment: Experiment, out: Path, jobs: int) -> Results:
    """Return every cell's result, reusing those saved under `out` whose inputs are unchanged."""
    data = {
        name: _data_of(condition, out, jobs) for name, condition in experiment.conditions.items()
    }
    files = {
        cell: out / "cells" / f"{_cell_digest(experiment, cell, data[cell.condition])}.json"
        for cell in experiment.cells
    }
    saved = {cell: result for cell, file in files.items() if (result := _load(file))}
    pending = [cell for cell in files if cell not in saved]
    log.info("%d cells to run, %d done before", len(pending), len(saved))

    def run(cell: Cell) -> Result:
        try:
            with muted(logging.INFO):
                result = _run_cell(experiment, cell, data[cell.condition])
        except NoiseCompError as error:
            raise NoiseCompError(
                f"{cell.method} with {cell.model} on {cell.condition}: {error}"
            ) from error
        with Outputs(is_recorded=False) as outputs:
            outputs.write(files[cell], json.dumps({"version": CELL_VERSION, **asdict(result)}))
        return result

    results = progress(ordered_map(run, pending, jobs), len(pending), "evaluating", "cell")
    saved |= dict(zip(pending, results, strict=True))
    return {cell: saved[cell] for cell in files}


def _run_cell(experiment: Experiment, cell: Cell, data: Path) -> Result:
    model, values = experiment.models[cell.model], experiment.options(cell)
    options = DecodeOptions.pick(values)
    job, enhancing_seconds = _open_job(model, data, JobConfig.from_mapping(values, TrackingOptions))
    graph = Graph(model.graph, job.model_dir.final.model)
    references = references_of(job.corpus.data, graph.vocabulary) or {}
    spoken = {word for key in job.corpus.data.utterances for word in references.get(key, [])}
    if not spoken - options.ignored:
        raise NoiseCompError(f"{data} has no transcripts to score against. Add its 'text'.")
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
    path = out / "data" / _digest([asdict(options), os.path.abspath(out)], inputs)
    if not path.exists():  # `make` never leaves a partial directory
        with muted(logging.INFO):
            make(source, path)
    return path


def _cell_digest(experiment: Experiment, cell: Cell, data_path: Path) -> str:
    """Return a hash of a cell's options and input files, which names its saved result."""
    model, values = experiment.models[cell.model], experiment.options(cell)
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
    return _digest(values, files)


def _digest(settings: object, files: Iterable[str | Path]) -> str:
    """Hash the package's version, `settings`, and the path, size and time of each of `files`."""
    stamps = []
    for file in sorted(os.path.abspath(file) for file in files if not os.path.isdir(file)):
        status = os.stat(file) if os.path.exists(file) else None
        stamps.append([file, status and status.st_size, status and status.st_mtime_ns])
    text = json.dumps([__version__, settings, stamps], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _load(file: Path) -> Result | None:
    """Read a cell's saved result. Return None if it is absent or unreadable, to run it again."""
    try:
        record = json.loads(file.read_bytes())
        if record.pop("version") not in range(1, CELL_VERSION + 1):
            return None
        track = record.pop("track", None)
        return Result(**record, track=track and NoiseTrack(*track))
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None
