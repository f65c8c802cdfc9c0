"""The `fmllr` subcommand estimates transforms from alignments, for a script's next pass."""

from __future__ import annotations

from kaldi_noisecomp.compensation.config import TrackingOptions
from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.tasks.options import FmllrOptions

from .arguments import Parser
from .shared_options import add_adaptation_options


def make_parser() -> Parser:
    parser = Parser("fmllr", "exp/tri3b data/test ark:ali.1.gz ark:noisecomp_trans.1")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("alignments", "rspecifier of transition-ids from a decoding pass")
    parser.positional("wspecifier", "gets each speaker's transform for the compensated model")
    parser.options("fMLLR", FmllrOptions, PassOptions, omit=("fmllr", "mllr"))
    parser.common += ["transforms", "write-kaldi-transforms", "graph-dir", "silence-weight"]
    add_adaptation_options(parser, TrackingOptions)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    from kaldi_noisecomp.tasks.fmllr import estimate_transforms
    from kaldi_noisecomp.tasks.request import Request

    request = Request.parse(values, TrackingOptions)
    options = FmllrOptions.pick(values), PassOptions.pick(values)
    estimate_transforms(request, values["alignments"], values["wspecifier"], *options)
