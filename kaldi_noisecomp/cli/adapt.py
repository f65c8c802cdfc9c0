"""The `adapt` subcommand writes adapted models."""

from __future__ import annotations

from kaldi_noisecomp.tasks.options import OutputOptions

from .arguments import Parser
from .shared_options import add_adaptation_options


def make_parser() -> Parser:
    parser = Parser("adapt", "exp/tri3b data/test exp/tri3b_noisy")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("out", "a directory for <key>.mdl, or a wspecifier such as ark:-")
    parser.options("output", OutputOptions)
    parser.common += ["for-fmllr", "environments"]
    add_adaptation_options(parser)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    from kaldi_noisecomp.tasks.adapt import adapt
    from kaldi_noisecomp.tasks.request import Request

    adapt(Request.parse(values), values["out"], OutputOptions.pick(values))
