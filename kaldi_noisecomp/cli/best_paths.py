"""The `best-paths` subcommand runs a decoding pass for a script, with no lattice generation."""

from __future__ import annotations

from kaldi_noisecomp.compensation.config import TrackingOptions
from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.decoding.search.options import SearchOptions

from .arguments import Parser
from .shared_options import add_adaptation_options


def make_parser() -> Parser:
    parser = Parser("best-paths", "exp/tri3b/graph exp/tri3b data/test 'ark:|gzip >lat.1.gz'")
    parser.positional("graph-dir", "holds HCLG.fst and words.txt")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("wspecifier", "gets a lattice of one path for each utterance")
    parser.options("search", SearchOptions)
    parser.common += ["acwt", "beam", "max-active"]
    add_adaptation_options(parser, TrackingOptions)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    from kaldi_noisecomp.tasks.best_paths import best_paths
    from kaldi_noisecomp.tasks.request import Request

    best_paths(
        Request.parse(values, TrackingOptions), values["wspecifier"], PassOptions.pick(values)
    )
