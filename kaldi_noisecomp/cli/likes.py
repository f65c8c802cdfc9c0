"""The `likes` subcommand writes per-pdf log-likelihoods."""

from __future__ import annotations

from dataclasses import replace

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import TrackingOptions
from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.tasks.options import LikesOptions

from .arguments import Parser
from .shared_options import add_adaptation_options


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
    from kaldi_noisecomp.tasks.likes import write_likelihoods
    from kaldi_noisecomp.tasks.request import Request

    task_options, options = LikesOptions.pick(values), PassOptions.pick(values)
    if task_options.for_aligning or not task_options.graph_dir:
        asked = {name for name in ("fmllr", "mllr") if getattr(options, name)}
        if asked - values.get("from-config", set()):  # a file's may be meant for `decode`
            remedy = "Pass --transforms." if task_options.for_aligning else "Pass --graph-dir."
            raise NoiseCompError(f"--fmllr and --mllr need decoding passes. {remedy}")
        options = replace(options, fmllr=False, mllr=False)
    if task_options.for_aligning:
        request = Request.for_aligning(values | {"lang": task_options.graph_dir})
    elif "boost-silence" in values.keys() - values.get("from-config", set()):
        raise NoiseCompError("--boost-silence has no effect without --for-aligning true. Add that.")
    else:
        request = Request.parse(values, TrackingOptions)
    write_likelihoods(request, values["wspecifier"], task_options, options)
