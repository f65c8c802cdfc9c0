"""`estimate`: save environments."""

from __future__ import annotations

import logging

from ..pipeline.options import AdaptationConfig, method_option_names
from .arguments import Parser
from .shared_options import add_adaptation_options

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
    from ..environment.storage import dump_environments
    from ..pipeline.corpus_environments import table_entries
    from ..tasks.opening import open_adaptation, outputs_for

    # A method's options are checked and then ignored, so one set can serve both commands.
    AdaptationConfig.from_mapping(values)
    ignored = {"method", "dev-data", *method_option_names()}
    adaptation = open_adaptation({name: values[name] for name in values.keys() - ignored})
    options = adaptation.config.adaptation
    with outputs_for(adaptation, values) as outputs, adaptation.all_environments() as everyone:
        some = [everyone[0]] if options.per == "global" else everyone
        entries = (entry[:2] for found in some for entry in table_entries(found, options))
        with outputs.stream(values["out"]) as stream:
            dump_environments(entries, stream)
    log.info("done: estimated for %s", everyone.tally)
