"""`adapt`: write adapted models."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from pathlib import Path

from ..errors import NoiseCompError
from ..io.tables import is_specifier
from ..pipeline.data_export import export_data
from ..pipeline.model_export import export_models
from ..settings import Settings, setting
from .adapting import add_adaptation_options, open_adaptation, outputs_for
from .arguments import Parser

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class OutputOptions(Settings):
    binary: bool = setting(True, "write .mdl files in binary")
    for_fmllr: bool = setting(
        False, "write the models that read fMLLR features: from final.mdl of a SAT directory"
    )
    write_data: str = setting(
        "", "where data-driven-both writes its features; by default <out>/data"
    )


def make_parser() -> Parser:
    parser = Parser("adapt", "exp/tri3b data/test exp/tri3b_noisy")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("out", "a directory for <key>.mdl, or a wspecifier such as ark:-")
    parser.options("output", OutputOptions)
    add_adaptation_options(parser)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    options, out = OutputOptions.pick(values), values["out"]
    if out == "-" or out.lstrip().startswith("|"):
        raise NoiseCompError(f"'{out}' is neither a directory nor a wspecifier. Write 'ark:{out}'.")

    adaptation = open_adaptation(values)
    method, name = adaptation.recipe.method, adaptation.recipe.adaptation.method
    if method.changes_features and is_specifier(out) and not options.write_data:
        raise NoiseCompError(f"{name} changes the features too. Pass --write-data <directory>.")
    if options.write_data and not method.changes_features:
        raise NoiseCompError(f"{name} leaves the features as they are. Remove --write-data.")
    if method.varies_by_frame:
        log.warning(
            "%s changes with every frame; writing the nearest fixed model. 'likes' is exact", name
        )
    if adaptation.model_dir.is_sat:
        which = "final.mdl" if options.for_fmllr else "final.alimdl (--for-fmllr selects final.mdl)"
        log.info("SAT directory: adapting %s", which)

    with outputs_for(adaptation, values) as outputs, adaptation.plans() as plans:
        if method.changes_features:
            data_path = Path(options.write_data or Path(out, "data"))
            export_data(adaptation, plans, data_path, outputs)
            log.info("decode these models with the features in %s", data_path)
        count = export_models(adaptation, plans, out, outputs, options.binary, options.for_fmllr)
    log.info("done: %d models for %s", count, plans.tally)
