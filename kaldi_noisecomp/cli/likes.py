"""`likes`: write per-pdf log-likelihoods."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

from ..errors import NoiseCompError
from ..pipeline.options import TrackingOptions
from ..recognition.options import PassOptions
from ..settings import setting
from .arguments import Parser
from .shared_options import GraphOptions, add_adaptation_options

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LikesOptions(GraphOptions):
    transforms: str = setting(
        "", "rspecifier of fMLLR transforms by speaker, ours or Kaldi's, to score through"
    )
    preferred_transforms: str = setting(
        "", "rspecifier of our kind, each taken in place of that of --transforms if it still fits"
    )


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
    from ..io.tables import read_matrices, write_table
    from ..pipeline.likelihood_export import export_likelihoods
    from ..pipeline.loading import load_transforms
    from ..recognition.corpus_transforms import last_pass_transforms
    from ..tasks.opening import open_with_graph, outputs_for

    own, options = LikesOptions.pick(values), PassOptions.pick(values)
    if own.preferred_transforms and not own.transforms:
        raise NoiseCompError("--preferred-transforms needs --transforms to fall back on. Add that.")
    if not own.graph_dir:
        if {"fmllr", "mllr"} & (values.keys() - values.get("from-config", set())):
            raise NoiseCompError("--fmllr and --mllr need decoding passes. Pass --graph-dir.")
        options = replace(options, fmllr=False, mllr=False)
    adaptation, graph = open_with_graph(values, options, options.fmllr or options.mllr)
    given = load_transforms(own.transforms, adaptation.model_dir, adaptation.corpus.data)
    preferred = dict(read_matrices(own.preferred_transforms)) if own.preferred_transforms else {}
    with (
        outputs_for(adaptation, values, graph.files if graph else ()) as outputs,
        adaptation.all_environments() as everyone,
    ):
        transforms = last_pass_transforms(adaptation, everyone, graph, options, given, preferred)
        with write_table(values["wspecifier"], outputs) as table:
            export_likelihoods(adaptation, everyone, table, transforms)
    log.info("done: scored %s", everyone.tally)
