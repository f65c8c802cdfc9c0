"""This module runs a whole experiment, and produces its table and report."""

from __future__ import annotations

import logging
from contextlib import nullcontext
from pathlib import Path

from kaldi_noisecomp.io.files.outputs import Outputs

from .comparison import summarise
from .experiment import Experiment
from .grid import run_grid
from .report import write_results
from .tables import terminal_table

log = logging.getLogger(__name__)


def evaluate(experiment: Experiment, out: Path, jobs: int, outputs: Outputs | None) -> str:
    """Run `experiment` and return its table. With `outputs`, also write the CSV and the report."""
    with outputs or nullcontext():
        if outputs:
            outputs.check(out / "results.csv")
            outputs.check(out / "report.html")
        results = run_grid(experiment, out, jobs)
        summaries = summarise(experiment, results)
        if outputs:
            write_results(experiment, results, summaries, out, outputs)
    if outputs:
        log.info("done: wrote %s and %s", out / "results.csv", out / "report.html")
    return terminal_table(experiment, results, summaries)
