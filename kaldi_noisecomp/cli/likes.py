"""`likes`: write per-pdf log-likelihoods."""

from __future__ import annotations

import logging
from dataclasses import dataclass

from ..io.tables import files_behind, write_table
from ..pipeline.likelihood_export import export_likelihoods
from ..pipeline.loading import load_transforms
from ..pipeline.options import TrackingOptions
from ..settings import Settings, setting
from .adapting import add_adaptation_options, open_adaptation, outputs_for
from .arguments import Parser

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FeatureOptions(Settings):
    transforms: str = setting("", "rspecifier of fMLLR transforms by speaker, to score through")


def run(words: list[str]) -> None:
    parser = Parser("likes", "--method shrink exp/tri1 data/test ark:-")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("wspecifier", "gets a matrix of frames by pdfs for each utterance")
    parser.options("features", FeatureOptions)
    add_adaptation_options(parser, TrackingOptions)
    values = parser.parse(words)
    source = FeatureOptions.pick(values).transforms

    adaptation = open_adaptation(values, TrackingOptions)
    transforms = (
        load_transforms(source, adaptation.model_dir, adaptation.corpus.data) if source else None
    )
    with (
        outputs_for(adaptation, values, *files_behind(source)) as outputs,
        adaptation.plans() as plans,
        write_table(values["wspecifier"], outputs) as table,
    ):
        export_likelihoods(adaptation, plans, table, transforms)
    log.info("done: scored %s", plans.tally)
