"""This module lists the names of options, which the commands and the methods must not share."""

from __future__ import annotations

from kaldi_noisecomp.alignment.options import AlignOptions
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import TrackingOptions
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.compensation.methods.registry import option_takers
from kaldi_noisecomp.decoding.options import DecodeOptions
from kaldi_noisecomp.enhancement.options import EnhanceFirstOptions
from kaldi_noisecomp.io.data.options import CorpusOptions
from kaldi_noisecomp.model.directory.options import ModelOptions

from .options import FmllrOptions, LikesOptions, ListenOptions, OutputOptions

_SHARED = (
    TrackingOptions, EstimationOptions, DecodeOptions, EnhanceFirstOptions, AlignOptions,
    CorpusOptions, OutputOptions,
)  # fmt: skip
_OF_ONE_RUN = ModelOptions, FmllrOptions, LikesOptions, ListenOptions
_OF_THE_SHELL = (
    "config", "help", "help-all", "quiet", "num-threads", "data-dir", "lang", "out", "out-dir",
    "decode-dir", "source", "wspecifier", "alignments", "dir", "graph",
)  # fmt: skip


def shared_option_names() -> list[str]:
    """List the options that one file may hold for several commands, but for those of methods."""
    return [*(name for owner in _SHARED for name in owner.names()), "model-dir", "states"]


def method_option_names(*further: object) -> list[str]:
    """List the options of our methods and of `further` ones, and refuse any that a command has."""
    taken = {*shared_option_names(), *_OF_THE_SHELL}
    taken.update(name for owner in _OF_ONE_RUN for name in owner.names())
    takers = option_takers(*further)
    del takers["dev-data"]
    for name in sorted(taken & takers.keys()):
        raise NoiseCompError(
            f"--method {takers[name][0]} has an option --{name}, and so has a command. Rename it."
        )
    return list(takers)
