"""This module opens a command's job, graph and outputs from its options."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kaldi_noisecomp.compensation.config import JobConfig, TrackingOptions
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.decoding.search.graph import Graph
from kaldi_noisecomp.decoding.tuning import tune
from kaldi_noisecomp.io.data.data_dir import read_data_dir, split_parent
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.store import storing_for
from kaldi_noisecomp.io.kaldi.tables import files_behind

log = logging.getLogger(__name__)

Values = Mapping[str, Any]
"""Options by dashed name, with `model-dir`, `data-dir` and perhaps `graph-dir`."""

_INPUT_OPTIONS = ("config", "alignments", "transforms", "preferred-transforms", "room-transforms")
_INPUT_FOLDERS = ("data-dir", "model-dir", "graph-dir", "lang")


@contextmanager
def outputs_for(values: Values, out: Path | None = None, stores: bool = False) -> Iterator[Outputs]:
    """Open a command's outputs, before its job, so that one that cannot be written costs no work.

    `out` is any output directory. If the command `stores` its work, the next run there reuses it.
    """
    named = filter(None, map(values.get, _INPUT_OPTIONS))
    files = [file for name in named for file in files_behind(name)]
    folders = filter(None, map(values.get, _INPUT_FOLDERS))
    with storing_for(out if stores else None), Outputs([*files, *folders]) as outputs:
        if out:
            claim(out, values, outputs)
        yield outputs


def claim(out: Path, values: Values, outputs: Outputs) -> None:
    """Claim an output directory, which the jobs of a split data directory may share."""
    outputs.claim(out, is_shared=split_parent(Path(values["data-dir"])) is not None)


def open_job(values: Values, config: JobConfig, outputs: Outputs, lang: Path | None = None) -> Job:
    """Open the job of a command that has no graph. A `lang` directory names the silence phones."""
    job = _opened(values, config, outputs, lang)
    tune(job)
    return job


def open_with_graph(
    values: Values, options: PassOptions, outputs: Outputs, is_needed: bool = True
) -> tuple[Job, Graph | None]:
    """Open the job and the graph of a command that scores frames itself, and so tracks noise.

    The graph is None unless `graph-dir` is given, and it `is_needed` or `--dev-data` can use it.
    """
    graph_dir = Path(values["graph-dir"]) if values.get("graph-dir") else None
    config = JobConfig.from_mapping(values, TrackingOptions)
    job, graph = _opened(values, config, outputs, graph_dir), None
    if graph_dir and (is_needed or config.adaptation.dev_data):
        graph = Graph(graph_dir, job.model_dir.final.model)
        outputs.protect(graph.files)
    tune(job, graph, options)
    return job, graph


def _opened(values: Values, config: JobConfig, outputs: Outputs, graph_dir: Path | None) -> Job:
    data = read_data_dir(values["data-dir"], config.enhancement.enhance, config.corpus)
    outputs.protect(data.files)
    job = Job.open(Path(values["model-dir"]), data, config, graph_dir)
    outputs.protect(job.inputs)
    return job


def writes_transforms(job: Job, is_asked: bool) -> bool:
    """Decide whether to write the fMLLR transforms, given whether that `is_asked`.

    Under `--enhance` they are of no use, as they fit cleaned audio that is not kept.
    """
    if is_asked and job.config.enhancement.enhance:
        log.info(
            "no transforms are written, as they fit the cleaned audio, which is not kept. "
            "To get them, run 'kaldi-noisecomp enhance' first and pass its output"
        )
        return False
    return is_asked
