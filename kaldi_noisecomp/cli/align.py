"""The subcommand `align` adapts the model, and finds the times of words and phones."""

from __future__ import annotations

from pathlib import Path

from kaldi_noisecomp.alignment.options import AlignOptions
from kaldi_noisecomp.compensation.config import TrackingOptions
from kaldi_noisecomp.enhancement.options import EnhanceFirstOptions

from .arguments import Parser
from .shared_options import add_adaptation_options


def make_parser() -> Parser:
    parser = Parser("align", "data/test data/lang exp/tri3b exp/tri3b_ali_test")
    parser.positional("data-dir", "a Kaldi data directory, or a folder of audio and transcripts")
    parser.positional("lang", "a lang directory, a dictionary, or YAML that names some")
    parser.positional("model-dir", "a Kaldi GMM system, or a zipped model of MFA")
    parser.positional("out-dir", "gets TextGrids, tables, CTM files and ali.1.gz")
    parser.options("aligning", AlignOptions)
    parser.options("cleaning the audio first", EnhanceFirstOptions)
    parser.common += ["review", "kaldi-graph", "enhance", "language", "layout"]
    parser.common += ["speaker-characters", "audio-channel"]
    add_adaptation_options(parser, TrackingOptions)
    parser.takes_mfa_flags = True
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    from kaldi_noisecomp.tasks.align import align
    from kaldi_noisecomp.tasks.request import Request

    options, lang, out = AlignOptions.pick(values), Path(values["lang"]), Path(values["out-dir"])
    align(Request.for_aligning(values), lang, out, options, keeps_utterances=False)
