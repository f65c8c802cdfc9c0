"""The `info` subcommand describes a model directory, and can check data against it."""

from __future__ import annotations

from pathlib import Path

from kaldi_noisecomp.model.directory.options import ModelOptions

from .arguments import Parser, print_text
from .shared_options import shared_config_keys


def run(words: list[str]) -> None:
    parser = Parser("info", "exp/tri3b data/test")
    parser.positional(
        "model-dir", "a Kaldi GMM system, such as exp/tri3b, or a model of MFA or its name"
    )
    parser.positional("data-dir", "data to check against it", optional=True)
    parser.options("model directory", ModelOptions)
    parser.accept_config(shared_config_keys)
    values = parser.parse(words)
    from kaldi_noisecomp.io.data.data_dir import read_data_dir
    from kaldi_noisecomp.tasks.info import describe

    data = read_data_dir(values["data-dir"]) if values["data-dir"] else None
    print_text(describe(Path(values["model-dir"]), ModelOptions.pick(values), data))
