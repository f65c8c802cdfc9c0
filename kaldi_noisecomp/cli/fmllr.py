"""`fmllr`: estimate transforms from alignments, for a decoding script's next pass."""

from __future__ import annotations

import logging
from dataclasses import dataclass

from ..pipeline.options import TrackingOptions
from ..recognition.options import PassOptions
from ..settings import setting
from .arguments import Parser
from .shared_options import GraphOptions, add_adaptation_options

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FmllrOptions(GraphOptions):
    transforms: str = setting("", "rspecifier of the transforms that the alignments were made with")
    write_kaldi_transforms: str = setting(
        "", "wspecifier for transforms that fit the clean model, as Kaldi's steps expect"
    )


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
    from ..io.tables import write_table
    from ..pipeline.loading import load_transforms
    from ..recognition.corpus_transforms import fmllr_from_alignments
    from ..tasks.opening import open_with_graph, outputs_for

    own, options = FmllrOptions.pick(values), PassOptions.pick(values)
    adaptation, graph = open_with_graph(values, options, options.fmllr_passes != 1)
    previous = load_transforms(own.transforms, adaptation.model_dir, adaptation.corpus.data)
    with outputs_for(adaptation, values, graph.files if graph else ()) as outputs:
        pairs = fmllr_from_alignments(adaptation, graph, options, values["alignments"], previous)
        for kind, wspecifier in ((1, own.write_kaldi_transforms), (0, values["wspecifier"])):
            if wspecifier:
                with write_table(wspecifier, outputs) as table:
                    for speaker, pair in pairs.items():
                        table.write_matrix(speaker, pair[kind])
    log.info("done: transforms for %d speakers", len(pairs))
