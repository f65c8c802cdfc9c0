"""The `listen` subcommand recognises audio as it arrives."""

from __future__ import annotations

import os
from pathlib import Path

from kaldi_noisecomp.compensation.config import JobConfig, TrackingOptions
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.decoding.options import LiveOptions
from kaldi_noisecomp.model.directory.options import ModelOptions
from kaldi_noisecomp.tasks.options import ListenOptions

from .arguments import Parser
from .shared_options import add_method_options, shared_config_keys

_FOR_DATA_DIRS = ("per", "nj", "environments", "noise-recording", "noise-alignment", "dev-data")


def make_parser() -> Parser:
    parser = Parser("listen", "exp/tri3b/graph -")
    parser.positional("graph-dir", "holds HCLG.fst and words.txt")
    parser.positional("source", "an audio file, or - for WAV or raw samples on standard input")
    parser.options("listening", ListenOptions, LiveOptions, omit=("search",))
    parser.options("adaptation", TrackingOptions, omit=_FOR_DATA_DIRS)
    parser.options("model directory", ModelOptions)
    parser.options("estimating the environment", EstimationOptions)
    parser.common += [*ListenOptions.names(), "mfcc-config", "method", "fmllr", "end-pause"]
    parser.common += ["acwt", "beam", "max-active"]
    parser.defer(add_method_options)
    parser.accept_config(shared_config_keys)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    from kaldi_noisecomp.tasks.listening.listen import listen
    from kaldi_noisecomp.tasks.listening.loading import load_for_streams

    options, graph = ListenOptions.pick(values), Path(values["graph-dir"])
    model = Path(options.model_dir or os.path.normpath(graph / ".."))
    config = JobConfig.from_mapping(values | {"live": True}, TrackingOptions)
    listen(
        load_for_streams(model, graph, config, LiveOptions.pick(values)), values["source"], options
    )
