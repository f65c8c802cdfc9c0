"""`estimate`: save environments."""

from __future__ import annotations

import logging

from ..environment.storage import dump_environments
from .adapting import add_adaptation_options, open_adaptation, outputs_for
from .arguments import Parser

log = logging.getLogger(__name__)


def run(words: list[str]) -> None:
    parser = Parser("estimate", "exp/tri3b data/test environments.jsonl")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("out", "a JSON Lines file for --environments, or - for standard output")
    add_adaptation_options(parser, omit=("method", "environments", "train-ali", "dev-data"))
    values = parser.parse(words)

    adaptation = open_adaptation(values)
    with outputs_for(adaptation, values) as outputs, adaptation.plans() as plans:
        some = [plans[0]] if adaptation.recipe.adaptation.per == "global" else plans
        with outputs.stream(values["out"]) as stream:
            dump_environments(((p.key, p.environment) for plan in some for p in plan), stream)
    log.info("done: estimated for %s", plans.tally)
