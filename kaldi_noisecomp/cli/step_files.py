"""The `step-files` subcommand lets the recipe steps keep to the rule for output directories."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from kaldi_noisecomp.base.settings import Settings, setting
from kaldi_noisecomp.io.files.delivery import record_as_ours
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.scratch import Scratch

from .arguments import Parser


@dataclass(frozen=True)
class StepFileOptions(Settings):
    """StepFileOptions says whether the step is about to write the files, or has written them."""

    record: bool = setting(False, "record the files as ours; otherwise they are cleared away")


def run(words: list[str]) -> None:
    parser = Parser("step-files", "exp/tri1/decode 'lat.*.gz wer_*'")
    parser.positional("dir", "the step's output directory")
    parser.positional("patterns", "of the files' names, joined by spaces")
    parser.options("what to do", StepFileOptions)
    values = parser.parse(words)
    folder = Path(values["dir"])
    patterns = values["patterns"].split()
    files = [file for file in folder.iterdir() if any(map(file.match, patterns))]
    if StepFileOptions.pick(values).record:
        with Scratch(folder, ".partial-") as stage:
            record_as_ours(folder, (file.name for file in files), stage)
    else:
        with Outputs() as outputs:
            outputs.remove(*files)
