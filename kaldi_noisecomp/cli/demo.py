"""The `demo` subcommand decodes and aligns bundled synthetic speech in noise."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path

from kaldi_noisecomp.base.errors import printable
from kaldi_noisecomp.base.settings import Settings, setting

from .arguments import Parser, print_text


@dataclass(frozen=True)
class DemoOptions(Settings):
    """DemoOptions says how many cells of the demo's experiment run at once."""

    nj: int = setting(2, "cells to run at once", low=1, high=1024)


def run(words: list[str]) -> None:
    parser = Parser("demo", "exp/demo")
    parser.positional(
        "out-dir", "gets the pages and a corpus to try; by default a temporary one", True
    )
    parser.options("running", DemoOptions)
    values = parser.parse(words)
    from kaldi_noisecomp.alignment.review.page_files import page_in
    from kaldi_noisecomp.experiments.demo.alignment import ALIGNED, align_demo, command_for
    from kaldi_noisecomp.experiments.demo.experiment import demo_experiment
    from kaldi_noisecomp.experiments.demo.stream import listen_demo, stream_command
    from kaldi_noisecomp.experiments.evaluation import evaluate
    from kaldi_noisecomp.io.files.outputs import Outputs

    jobs = DemoOptions.pick(values).nj
    out = Path(values["out-dir"] or tempfile.mkdtemp(prefix="kaldi-noisecomp-demo-"))
    table = evaluate(demo_experiment(out), out, jobs, Outputs())
    findings, heard = align_demo(out), listen_demo(out)
    ending = [
        "The speech is synthetic, so these figures show the tool at work, not its accuracy.",
        f"To listen to the stream: {stream_command(out)}",
        f"To align it yourself: {command_for(out)}",
        f"The alignment can be seen and heard in {page_in(out / ALIGNED).absolute()}",
        f"The report is in {(out / 'report.html').absolute()}",
    ]
    print_text("\n".join([table, "", findings, "", heard, "", *map(printable, ending)]))
