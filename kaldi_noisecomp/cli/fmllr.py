"""`fmllr`: estimate transforms from alignments, for a decoding script's next pass."""

from __future__ import annotations

import logging
from dataclasses import dataclass

from ..io.tables import files_behind, write_table
from ..pipeline.loading import load_transforms
from ..pipeline.options import TrackingOptions
from ..recognition.fmllr import TransformOptions
from ..recognition.speaker_transforms import fmllr_from_alignments
from ..settings import setting
from .adapting import add_adaptation_options, open_adaptation, outputs_for
from .arguments import Parser

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FmllrOptions(TransformOptions):
    transforms: str = setting("", "rspecifier of the transforms that the alignments were made with")


def run(words: list[str]) -> None:
    parser = Parser("fmllr", "exp/tri3b data/test ark:ali.1.gz ark:trans.1")
    parser.positional("model-dir", "a Kaldi GMM system, such as exp/tri3b")
    parser.positional("data-dir", "the noisy data")
    parser.positional("alignments", "rspecifier of transition-ids from a decoding pass")
    parser.positional("wspecifier", "gets a transform for each speaker")
    parser.options("fMLLR", FmllrOptions)
    add_adaptation_options(parser, TrackingOptions)
    values = parser.parse(words)
    options, alignments = FmllrOptions.pick(values), values["alignments"]

    adaptation, source = open_adaptation(values, TrackingOptions), options.transforms
    previous = (
        load_transforms(source, adaptation.model_dir, adaptation.corpus.data) if source else {}
    )
    with outputs_for(
        adaptation, values, *files_behind(alignments), *files_behind(source)
    ) as outputs:
        transforms = fmllr_from_alignments(adaptation, alignments, options, previous)
        with write_table(values["wspecifier"], outputs) as table:
            for speaker, transform in transforms.items():
                table.write_matrix(speaker, transform)
    log.info("done: transforms for %d speakers", len(transforms))
