"""The `demo` subcommand adds noise to bundled synthetic speech, then adapts and decodes."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path

from ..settings import Settings, setting
from .arguments import Parser, print_text


@dataclass(frozen=True)
class DemoOptions(Settings):
    """DemoOptions says how many cells of the demo's experiment run at once."""

    nj: int = setting(2, "cells to run at once", low=1, high=1024)


def run(words: list[str]) -> None:
    parser = Parser("demo", "exp/demo")
    parser.positional("out-dir", "keep the noisy audio, results.csv and report.html here", True)
    parser.options("running", DemoOptions)
    values = parser.parse(words)
    from ..experiments.demo import demo_experiment
    from ..experiments.evaluation import evaluate
    from ..io.files.outputs import Outputs

    jobs, keep = DemoOptions.pick(values).nj, values["out-dir"]
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(keep or scratch)
        print_text(evaluate(demo_experiment(out), out, jobs, Outputs() if keep else None))
    print_text("The speech is synthetic, so these figures show the tool at work, not its accuracy.")
    if keep:
        print_text(f"The report is in {Path(keep, 'report.html').absolute()}")
