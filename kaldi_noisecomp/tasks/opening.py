"""This module opens a task's outputs, job and graph."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.decoding.search.graph import Graph
from kaldi_noisecomp.decoding.tuning import tune
from kaldi_noisecomp.io.data.data_dir import read_data_dir, split_parent
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.store import storing_for
from kaldi_noisecomp.io.kaldi.tables import files_behind

from .request import Request

log = logging.getLogger(__name__)


@contextmanager
def outputs_for(
    request: Request, out: Path | None = None, inputs: Iterable[str] = (), stores: bool = False
) -> Iterator[Outputs]:
    """Open a task's outputs, before its job, so that one that cannot be written costs no work.

    Args:
        out: Any output directory.
        inputs: The rspecifiers that the task reads beside those of the request.
        stores: Whether the next run to `out` is to reuse this one's work.
    """
    named = filter(None, (request.options_file, *inputs))
    files = [file for name in named for file in files_behind(name)]
    folders = filter(None, (request.data_dir, request.model_dir, request.graph_dir))
    with storing_for(out if stores else None), Outputs([*files, *folders]) as outputs:
        if out:
            claim(out, request, outputs)
        yield outputs


def claim(out: Path, request: Request, outputs: Outputs) -> None:
    """Claim an output directory, which the jobs of a split data directory may share."""
    outputs.claim(out, is_shared=split_parent(request.data_dir) is not None)


def open_job(request: Request, outputs: Outputs) -> Job:
    """Open the job of a task that searches no decoding graph."""
    job = _opened(request, outputs)
    tune(job)
    return job


def open_with_graph(
    request: Request, options: PassOptions, outputs: Outputs, is_needed: bool = True
) -> tuple[Job, Graph | None]:
    """Open a job, and its graph if it has one that `is_needed` or that `--dev-data` can use."""
    job, graph = _opened(request, outputs), None
    if request.graph_dir and (is_needed or request.config.adaptation.dev_data):
        graph = Graph(request.graph_dir, job.model_dir.final.model)
        outputs.protect(graph.files)
    tune(job, graph, options)
    return job, graph


def _opened(request: Request, outputs: Outputs) -> Job:
    config = request.config
    data = read_data_dir(request.data_dir, config.enhancement.enhance, config.corpus)
    outputs.protect(data.files)
    job = Job.open(request.model_dir, data, config, request.graph_dir)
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
