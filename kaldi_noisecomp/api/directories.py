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

from .arguments import PathLike, by_dashed_name, checked_path
from .models import ModelLike, as_files

_ADAPTING_NAMES = [*AdaptationOptions.names(), *ModelOptions.names(), *EstimationOptions.names()]
_ADAPTING_NAMES += CorpusOptions.names()
_TRACKING_NAMES = [*_ADAPTING_NAMES, "rooms"]


def adapt_data_dir(
    model_dir: ModelLike, data_dir: PathLike, out: PathLike, **options: Any
) -> list[str]:
    """Do as `kaldi-noisecomp adapt`, and return the keys of the models that were written.

    `options` are those of the command, with underscores.
    """
    values = by_dashed_name(options, _ADAPTING_NAMES + OutputOptions.names())
    checked_path(out, "out")
    with as_files(model_dir, values | _paths(data_dir=data_dir)) as values:
        return adapt(Request.parse(values), os.fspath(out), OutputOptions.pick(values))


def decode_data_dir(
    model_dir: ModelLike,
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
    with as_files(model_dir, values | _paths(data_dir=data_dir)) as values:
        values |= _paths(graph_dir=graph_dir or Path(values["model-dir"], "graph"))
        request = Request.parse(values, TrackingOptions)
        return decode(request, _output(out), DecodeOptions.pick(values))


def align_data_dir(
    model_dir: ModelLike,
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
    with as_files(model_dir, values | _paths(data_dir=data_dir, lang=lang)) as values:
        return align(
            Request.for_aligning(values), Path(lang), _output(out), AlignOptions.pick(values)
        )


def _output(out: PathLike | None) -> Path | None:
    return None if out is None else checked_path(out, "out")


def _paths(**paths: PathLike) -> dict[str, str]:
    return {dashed(name): str(checked_path(path, name)) for name, path in paths.items()}
