"""`estimate`: save environments."""

from __future__ import annotations

import logging

from ..environment.storage import dump_environments
from ..pipeline.options import Recipe, method_option_names
from .adapting import add_adaptation_options, open_adaptation, outputs_for
from .arguments import Parser

log = logging.getLogger(__name__)


def make_parser() -> Parser:
    parser = Parser("estimate", "exp/tri3b data/test environments.jsonl")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("out", "a JSON Lines file for --environments, or - for standard output")
    add_adaptation_options(parser, omit=("environments",))
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)

    # A method's options are checked and then ignored, so one set can serve both commands.
    Recipe.from_mapping(values)
    ignored = {"method", "dev-data", *method_option_names()}
    adaptation = open_adaptation({name: values[name] for name in values.keys() - ignored})
    with outputs_for(adaptation, values) as outputs, adaptation.plans() as plans:
        some = [plans[0]] if adaptation.recipe.adaptation.per == "global" else plans
        with outputs.stream(values["out"]) as stream:
            dump_environments(((p.key, p.environment) for plan in some for p in plan), stream)
    log.info("done: estimated for %s", plans.tally)
