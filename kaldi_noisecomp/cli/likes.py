"""The `likes` subcommand writes per-pdf log-likelihoods."""

from __future__ import annotations

from kaldi_noisecomp.compensation.config import TrackingOptions
from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.tasks.options import LikesOptions

from .arguments import Parser
from .shared_options import add_adaptation_options


def make_parser() -> Parser:
    parser = Parser("likes", "--method shrink exp/tri1 data/test ark:-")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("wspecifier", "gets a matrix of frames by pdfs for each utterance")
    parser.options("transforms", LikesOptions, PassOptions)
    parser.common += ["transforms", "environments"]
    add_adaptation_options(parser, TrackingOptions)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    from kaldi_noisecomp.tasks.likes import write_likelihoods

    write_likelihoods(values)
