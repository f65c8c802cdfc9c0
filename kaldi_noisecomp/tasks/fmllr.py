"""This module does the work of `fmllr`, which estimates transforms from given alignments."""

from __future__ import annotations

import logging

from kaldi_noisecomp.decoding.corpus_transforms import fmllr_from_alignments
from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.decoding.transforms.given_transforms import load_transforms
from kaldi_noisecomp.io.kaldi.tables import check_table, write_table

from .opening import open_with_graph, outputs_for
from .options import FmllrOptions
from .request import Request

log = logging.getLogger(__name__)


def estimate_transforms(
    request: Request, alignments: str, out: str, task_options: FmllrOptions, options: PassOptions
) -> None:
    """Write the transforms for the compensated model, and the other kinds too if asked."""
    wanted = {
        "clean": task_options.write_kaldi_transforms,
        "in_room": task_options.write_room_transforms,
        "compensated": out,
    }
    tables = {kind: wspecifier for kind, wspecifier in wanted.items() if wspecifier}
    with outputs_for(request, inputs=(alignments, task_options.transforms)) as outputs:
        for wspecifier in tables.values():
            check_table(wspecifier, outputs)
        job, graph = open_with_graph(request, options, outputs, options.fmllr_passes != 1)
        previous = load_transforms(task_options.transforms, job.model_dir, job.corpus.data)
        transforms = fmllr_from_alignments(job, graph, options, alignments, previous)
        for kind, wspecifier in tables.items():
            with write_table(wspecifier, outputs) as table:
                for speaker, kinds in transforms.items():
                    if (matrix := getattr(kinds, kind)) is not None:
                        table.write_matrix(speaker, matrix)
    log.info("done: transforms for %d speakers", len(transforms))
