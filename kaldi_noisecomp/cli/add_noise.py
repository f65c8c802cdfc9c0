"""The `add-noise` subcommand makes a noisy copy of a data directory."""

from __future__ import annotations

import logging
from pathlib import Path

from kaldi_noisecomp.experiments.options import MixingOptions

from .arguments import Parser

log = logging.getLogger(__name__)


def run(words: list[str]) -> None:
    parser = Parser("add-noise", "--noise cafe.wav --snr 10 data/test data/test_cafe_10")
    parser.positional("data-dir", "clean data, with a wav.scp")
    parser.positional("out-dir", "gets the noisy WAV files and a data directory of them")
    parser.options("room, noise and channel", MixingOptions)
    parser.accept_config(lambda _: ())
    values = parser.parse(words)
    from kaldi_noisecomp.experiments.mixing import add_noise

    count = add_noise(Path(values["data-dir"]), Path(values["out-dir"]), MixingOptions.pick(values))
    log.info("done: %d utterances in %s", count, values["out-dir"])
