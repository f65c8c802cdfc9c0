"""The `enhance` subcommand makes a copy of a data directory with less reverberation and noise."""

from __future__ import annotations

from pathlib import Path

from kaldi_noisecomp.enhancement.options import EnhanceOptions
from kaldi_noisecomp.tasks.options import EnhanceJobOptions

from .arguments import Parser
from .shared_options import shared_config_keys


def make_parser() -> Parser:
    parser = Parser("enhance", "data/test data/test_enhanced")
    parser.positional("data-dir", "data with a wav.scp, or a folder of audio")
    parser.positional("out-dir", "gets the cleaned WAV files and a data directory of them")
    parser.options("cleaning", EnhanceOptions, EnhanceJobOptions)
    parser.accept_config(shared_config_keys)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    from kaldi_noisecomp.tasks.enhance import enhance

    source, out = Path(values["data-dir"]), Path(values["out-dir"])
    config = [values["config"]] if "config" in values else []
    enhance(source, out, EnhanceOptions.pick(values), EnhanceJobOptions.pick(values), config)
