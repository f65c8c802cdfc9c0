"""`evaluate`: run an experiment and report on it."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from pathlib import Path

from ..experiments.comparison import summarise
from ..experiments.experiment import Experiment, read_experiment
from ..experiments.grid import run_grid
from ..experiments.report import write_results
from ..experiments.tables import terminal_table
from ..io.outputs import Outputs
from ..settings import Settings, setting
from .arguments import Parser, print_text

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class GridOptions(Settings):
    nj: int = setting(1, "cells to run at once", low=1, high=1024)


def run(words: list[str]) -> None:
    parser = Parser("evaluate", "--nj 4 conf/compare.yaml exp/compare")
    parser.positional("experiment", "a YAML file of models, methods and conditions")
    parser.positional("out-dir", "gets results.csv and report.html; default exp/<its name>", True)
    parser.options("running", GridOptions)
    values = parser.parse(words)
    path = Path(values["experiment"])
    out = Path(values["out-dir"] or Path("exp", path.stem))
    evaluate(read_experiment(path), out, GridOptions.pick(values).nj, Outputs([path]))


def evaluate(experiment: Experiment, out: Path, jobs: int, outputs: Outputs | None) -> None:
    """Print the table; with `outputs`, write the CSV file and the report too."""
    if outputs:
        outputs.check(out / "results.csv")
    results = run_grid(experiment, out, jobs)
    summaries = summarise(experiment, results)
    if outputs:
        with outputs:
            write_results(experiment, results, summaries, out, outputs)
        log.info("done: wrote %s and %s", out / "results.csv", out / "report.html")
    print_text(terminal_table(experiment, results, summaries))
