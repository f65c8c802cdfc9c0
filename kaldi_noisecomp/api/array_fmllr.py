"""This module estimates fMLLR for a speaker whom a Python caller gives as arrays."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.errors import NoiseCompError, unknown_name
from kaldi_noisecomp.base.settings import dashed
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.decoding.pass_loop import PassLoop, SpeakerSearch
from kaldi_noisecomp.decoding.search.graph import Graph
from kaldi_noisecomp.decoding.transforms.speaker_transforms import estimate_fmllr
from kaldi_noisecomp.io.kaldi.alignments import aligned_pdfs

from .arguments import PathLike, checked_path

_NAMES = [name.replace("-", "_") for name in PassOptions.names() if name not in ("fmllr", "mllr")]


def fmllr_of(
    speaker: EstimatedSpeaker,
    graph_dir: PathLike | None,
    alignments: Iterable[Any] | None,
    given: dict[str, Any],
) -> Array | None:
    """Estimate the transform from the `alignments`, or else by decoding with the graph."""
    for name in given.keys() - set(_NAMES):
        raise unknown_name("option", name, _NAMES, list_all=False)
    options = PassOptions.pick({dashed(name): value for name, value in given.items()})
    model = speaker.fmllr_pass.system.model
    if (graph_dir is None) == (alignments is None):
        raise NoiseCompError("fMLLR needs the state of each frame. Pass graph_dir or alignments.")
    if alignments is not None:
        ids = list(map(np.asarray, alignments))
        are_whole = all(one.ndim == 1 and one.dtype.kind in "iu" for one in ids)
        if len(ids) != len(speaker.lengths) or not are_whole:
            raise NoiseCompError("alignments must have an array of integers for each utterance.")
        pdfs = {
            key: aligned_pdfs(model, key, one, length, "alignments")
            for (key, length), one in zip(speaker.lengths.items(), ids, strict=True)
        }
        return estimate_fmllr(speaker, pdfs, options)
    adapts = speaker.prepared.method_class.needs_environment
    loop = PassLoop.for_decoding(replace(options, fmllr=True), adapts)
    frames = loop.fmllr_rounds * sum(speaker.lengths.values())
    search = Graph(checked_path(graph_dir, "graph_dir"), model).search_for(frames, options)
    return loop.last_pass(speaker, SpeakerSearch(speaker, search, options)).transforms.fmllr


def checked_transform(fmllr: object, dim: int) -> Array | None:
    if fmllr is None:
        return None
    matrix = np.asarray(fmllr)
    if matrix.shape != (dim, dim + 1) or matrix.dtype.kind != "f" or not np.isfinite(matrix).all():
        raise NoiseCompError(f"fmllr must be a finite matrix of {dim} x {dim + 1} floats.")
    return as_float32(matrix)
