"""The `check` subcommand lists what would go wrong with a corpus, without aligning it."""

from __future__ import annotations

from pathlib import Path

from kaldi_noisecomp.model.directory.options import ModelOptions
from kaldi_noisecomp.tasks.options import CheckOptions

from .arguments import Parser, print_text
from .shared_options import shared_config_keys


def run(words: list[str]) -> None:
    parser = Parser("check", "corpus english.dict english.zip")
    parser.positional("data-dir", "a Kaldi data directory, or a folder of audio and transcripts")
    parser.positional("lang", "a lang directory or a dictionary, for unknown words", optional=True)
    parser.positional("model-dir", "a model, to count only the words it can say", optional=True)
    parser.options("reading the data", CheckOptions)
    parser.options("model directory", ModelOptions)
    parser.accept_config(shared_config_keys)
    parser.takes_mfa_flags = True
    values = parser.parse(words)
    from kaldi_noisecomp.tasks.check import check

    lang, model = (Path(values[name]) if values[name] else None for name in ("lang", "model-dir"))
    options = CheckOptions.pick(values), ModelOptions.pick(values)
    print_text(check(Path(values["data-dir"]), lang, model, *options))
