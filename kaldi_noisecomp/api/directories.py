"""This module is the Python API on whole directories, which does what the commands do."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from kaldi_noisecomp.alignment.options import AlignOptions
from kaldi_noisecomp.alignment.results import Alignment
from kaldi_noisecomp.base.settings import dashed
from kaldi_noisecomp.compensation.config import (
    AdaptationOptions,
    TrackingOptions,
)
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.decoding.options import DecodeOptions
from kaldi_noisecomp.enhancement.options import EnhanceFirstOptions
from kaldi_noisecomp.io.data.options import CorpusOptions
from kaldi_noisecomp.model.directory.options import ModelOptions
from kaldi_noisecomp.tasks.adapt import adapt
from kaldi_noisecomp.tasks.decode import Decoding, decode
from kaldi_noisecomp.tasks.options import OutputOptions
from kaldi_noisecomp.tasks.request import Request

from .arguments import PathLike, by_dashed_name

_ADAPTING_NAMES = [*AdaptationOptions.names(), *ModelOptions.names(), *EstimationOptions.names()]
_ADAPTING_NAMES += CorpusOptions.names()
_TRACKING_NAMES = [*_ADAPTING_NAMES, "rooms"]


def adapt_data_dir(
    model_dir: PathLike, data_dir: PathLike, out: PathLike, **options: Any
) -> list[str]:
    """Do as `kaldi-noisecomp adapt`, and return the keys of the models that were written.

    `options` are those of the command, with underscores.
    """
    values = by_dashed_name(options, _ADAPTING_NAMES + OutputOptions.names())
    request = Request.parse(values | _paths(model_dir=model_dir, data_dir=data_dir))
    return adapt(request, os.fspath(out), OutputOptions.pick(values))


def decode_data_dir(
    model_dir: PathLike,
    data_dir: PathLike,
    out: PathLike | None = None,
    *,
    graph_dir: PathLike | None = None,
    **options: Any,
) -> Decoding:
    """Do as `kaldi-noisecomp decode`, and return the words and their score.

    Args:
        out: A decode directory to write too.
        graph_dir: By default `graph` in the model directory.
        options: Those of the command, with underscores.
    """
    values = by_dashed_name(
        options, _TRACKING_NAMES + DecodeOptions.names() + EnhanceFirstOptions.names()
    )
    graph_dir = graph_dir or Path(model_dir, "graph")
    paths = _paths(model_dir=model_dir, data_dir=data_dir, graph_dir=graph_dir)
    request = Request.parse(values | paths, TrackingOptions)
    return decode(request, None if out is None else Path(out), DecodeOptions.pick(values))


def align_data_dir(
    model_dir: PathLike,
    data_dir: PathLike,
    out: PathLike | None = None,
    *,
    lang: PathLike,
    **options: Any,
) -> Alignment:
    """Do as `kaldi-noisecomp align`, and return the times of the words and phones.

    Args:
        out: An alignment directory to write too.
        lang: A lang directory, or a pronunciation dictionary, its bundle or its name.
        options: Those of the command, with underscores. `review=True` needs `out`.
    """
    from kaldi_noisecomp.tasks.align import align

    values = by_dashed_name(
        options, _TRACKING_NAMES + AlignOptions.names() + EnhanceFirstOptions.names()
    )
    paths = _paths(model_dir=model_dir, data_dir=data_dir, lang=lang)
    align_options = AlignOptions.pick(values)
    request = Request.for_aligning(values | paths, align_options)
    return align(request, Path(lang), None if out is None else Path(out), align_options)


def _paths(**paths: PathLike) -> dict[str, str]:
    return {dashed(name): os.fspath(path) for name, path in paths.items()}
