"""This module opens a command's job, graph and outputs from its options."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..config import JobConfig, TrackingOptions
from ..io.files.outputs import Outputs
from ..io.kaldi.tables import files_behind
from ..job.job import Job
from ..recognition.options import PassOptions
from ..recognition.tuning import tune
from ..search.graph import Graph

log = logging.getLogger(__name__)

Values = Mapping[str, Any]
"""Options by dashed name, with `model-dir`, `data-dir` and perhaps `graph-dir`."""


def open_job(values: Values, config: JobConfig, lang: Path | None = None) -> Job:
    """Open the job of a command that has no graph. A `lang` directory names the silence phones."""
    job = Job.open(Path(values["model-dir"]), Path(values["data-dir"]), config, lang)
    tune(job)
    return job


def open_with_graph(
    values: Values, options: PassOptions, is_needed: bool = True
) -> tuple[Job, Graph | None]:
    """Open the job and the graph of a command that scores frames itself, and so tracks noise.

    The graph is None unless `graph-dir` is given, and it `is_needed` or `--dev-data` can use it.
    """
    graph_dir = Path(values["graph-dir"]) if values.get("graph-dir") else None
    model_path, data_path = Path(values["model-dir"]), Path(values["data-dir"])
    config = JobConfig.from_mapping(values, TrackingOptions)
    job = Job.open(model_path, data_path, config, graph_dir)
    graph = None
    if graph_dir and (is_needed or config.adaptation.dev_data):
        graph = Graph(graph_dir, job.model_dir.final.model)
    tune(job, graph, options)
    return job, graph


def outputs_for(job: Job, values: Values, others: Iterable[Path] = ()) -> Outputs:
    """Return `Outputs` that refuse to replace any input of the command, or any of `others`."""
    named = (
        values.get(name, "")
        for name in (
            "config",
            "alignments",
            "transforms",
            "preferred-transforms",
            "room-transforms",
        )
    )
    files = [file for name in named if name for file in files_behind(name)]
    return Outputs([*job.inputs, *files, *others])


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
