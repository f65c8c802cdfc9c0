"""The `evaluate` subcommand runs an experiment and reports on it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from kaldi_noisecomp.base.settings import Settings, setting

from .arguments import Parser, print_text


@dataclass(frozen=True)
class GridOptions(Settings):
    """GridOptions says how many cells of an experiment's grid run at once."""

    nj: int = setting(1, "cells to run at once", low=1, high=1024)


def run(words: list[str]) -> None:
    parser = Parser("evaluate", "--nj 4 conf/compare.yaml exp/compare")
    parser.positional("experiment", "a YAML file of models, methods and conditions")
    parser.positional("out-dir", "gets results.csv and report.html; default exp/<its name>", True)
    parser.options("running", GridOptions)
    values = parser.parse(words)
    from kaldi_noisecomp.experiments.evaluation import evaluate
    from kaldi_noisecomp.experiments.experiment_file import read_experiment
    from kaldi_noisecomp.io.files.outputs import Outputs

    path = Path(values["experiment"])
    out = Path(values["out-dir"] or Path("exp", path.stem))
    print_text(evaluate(read_experiment(path), out, GridOptions.pick(values).nj, Outputs([path])))
