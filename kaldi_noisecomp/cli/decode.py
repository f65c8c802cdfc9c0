"""The `decode` subcommand adapts the model and decodes with it, without calling Kaldi."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from kaldi_noisecomp.base.settings import Settings, setting
from kaldi_noisecomp.compensation.config import TrackingOptions
from kaldi_noisecomp.decoding.options import DecodeOptions
from kaldi_noisecomp.enhancement.options import EnhanceFirstOptions

from .arguments import Parser
from .shared_options import add_adaptation_options


@dataclass(frozen=True)
class LocationOptions(Settings):
    """LocationOptions says where `decode` finds the model directory."""

    model_dir: str = setting("", "the model directory; by default the parent of <decode-dir>")


def make_parser() -> Parser:
    parser = Parser("decode", "--fmllr exp/tri3b/graph data/test exp/tri3b/decode_test")
    parser.positional("graph-dir", "holds HCLG.fst and words.txt")
    parser.positional("data-dir", "the noisy data")
    parser.positional("decode-dir", "gets hyp.txt, words.ctm, wer and, with --fmllr, transforms")
    parser.options("decoding", LocationOptions, DecodeOptions)
    parser.options("cleaning the audio first", EnhanceFirstOptions)
    parser.common += [
        "model-dir",
        "fmllr",
        "live",
        "enhance",
        "acwt",
        "beam",
        "max-active",
        "ignore-words",
    ]
    add_adaptation_options(parser, TrackingOptions)
    return parser


def run(words: list[str]) -> None:
    values = make_parser().parse(words)
    from kaldi_noisecomp.tasks.decode import decode
    from kaldi_noisecomp.tasks.request import Request

    out = Path(values["decode-dir"])
    model_dir = LocationOptions.pick(values).model_dir or os.path.normpath(out / "..")
    request = Request.parse(values | {"model-dir": model_dir}, TrackingOptions)
    decode(request, out, DecodeOptions.pick(values))
