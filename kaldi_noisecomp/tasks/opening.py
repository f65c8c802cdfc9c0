"""From options by name to an adaptation that is ready to run."""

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
    """For those that leave the last pass to Kaldi. The graph is read only if it `is_needed`."""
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
    named = (
        values.get(name, "")
        for name in ("config", "alignments", "transforms", "preferred-transforms")
    )
    files = [file for name in named if name for file in files_behind(name)]
    return Outputs([*job.inputs, *files, *others])


def writes_transforms(job: Job, is_asked: bool) -> bool:
    """Whether to write the fMLLR transforms, which is of no use if they fit audio that is gone."""
    if is_asked and job.config.enhancement.enhance:
        log.info(
            "no transforms are written, as they fit the cleaned audio, which is not kept. "
            "To get them, run 'kaldi-noisecomp enhance' first and pass its output"
        )
        return False
    return is_asked
