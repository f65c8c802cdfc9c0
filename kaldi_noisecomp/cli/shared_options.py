"""This module adds the options that all adapting subcommands share."""

from __future__ import annotations

from collections.abc import Collection

from kaldi_noisecomp.compensation.config import (
    AdaptationOptions,
)
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.compensation.methods.registry import DEFAULT_METHOD, METHODS, method_named
from kaldi_noisecomp.io.data.options import CorpusOptions
from kaldi_noisecomp.model.directory.options import ModelOptions
from kaldi_noisecomp.tasks.option_names import method_option_names, shared_option_names

from .arguments import Parser


def add_adaptation_options(
    parser: Parser, main: type[AdaptationOptions] = AdaptationOptions, omit: Collection[str] = ()
) -> None:
    """Add the options for adaptation, the model directory, estimation and the methods.

    `main` is the class of the adaptation options, of which those in `omit` are left out.
    """
    parser.options("adaptation", main, omit=omit)
    parser.options("model directory", ModelOptions)
    parser.options("reading the data", CorpusOptions)
    parser.options("estimating the environment", EstimationOptions)
    parser.common += [
        "method",
        "per",
        "nj",
        "mfcc-config",
        "model",
        "train-data",
        "noise-recording",
    ]
    parser.defer(add_method_options)
    parser.accept_config(shared_config_keys)


def add_method_options(parser: Parser) -> None:
    """Add the options of our methods, after those of any other that is chosen."""
    parser.options("every method", METHODS["none"].Options)
    if parser.method not in METHODS:
        method_option_names(parser.method)  # which refuses a name that a command has
        parser.options(f"--method {parser.method}", method_named(parser.method).Options)
    for name, method in METHODS.items():
        parser.options(f"--method {name}, and later ones that share them", method.Options)


def shared_config_keys(method: object = DEFAULT_METHOD) -> list[str]:
    """List the keys that a `--config` file may hold even if this command does not use them."""
    return shared_option_names() + method_option_names(method)
