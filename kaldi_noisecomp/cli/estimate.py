"""The `estimate` subcommand estimates environments (noise and channel) and saves them."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_noisecomp.base.settings import Settings, setting
from kaldi_noisecomp.compensation.config import ROOMS_CHOICES, ROOMS_HELP
from kaldi_noisecomp.enhancement.options import EnhanceFirstOptions

from .arguments import Parser
from .shared_options import add_adaptation_options


@dataclass(frozen=True)
class EstimateOptions(Settings):
    """EstimateOptions says what `estimate` stores beside each environment."""

    states: bool = setting(
        False, "under --per speaker, also store the noise states and the frames of each"
    )
    rooms: str = setting("auto", f"with --states, {ROOMS_HELP}", choices=ROOMS_CHOICES)


def make_parser() -> Parser:
    parser = Parser("estimate", "exp/tri3b data/test environments.jsonl")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("out", "a JSON Lines file for --environments, or - for standard output")
    parser.options("output", EstimateOptions)
    parser.options("cleaning the audio first", EnhanceFirstOptions)
    parser.common.append("states")
    add_adaptation_options(parser, omit=("environments",))
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    from kaldi_noisecomp.tasks.estimate import estimate
    from kaldi_noisecomp.tasks.request import Request

    with_states = EstimateOptions.pick(values).states
    estimate(Request.for_estimating(values, with_states), values["out"], with_states)
