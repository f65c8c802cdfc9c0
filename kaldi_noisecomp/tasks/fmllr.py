"""This module does the work of `fmllr`, which estimates transforms from given alignments."""

from __future__ import annotations

import logging

from ..io.kaldi.tables import write_table
from ..recognition.corpus_transforms import fmllr_from_alignments
from ..recognition.given_transforms import load_transforms
from ..recognition.options import PassOptions
from .opening import Values, open_with_graph, outputs_for
from .options import FmllrOptions

log = logging.getLogger(__name__)


def estimate_transforms(values: Values) -> None:
    """Write the transforms for the compensated model, and Kaldi's kind too if asked."""
    task_options, options = FmllrOptions.pick(values), PassOptions.pick(values)
    job, graph = open_with_graph(values, options, options.fmllr_passes != 1)
    previous = load_transforms(task_options.transforms, job.model_dir, job.corpus.data)
    with outputs_for(job, values, graph.files if graph else ()) as outputs:
        pairs = fmllr_from_alignments(job, graph, options, values["alignments"], previous)
        for kind, wspecifier in (
            (1, task_options.write_kaldi_transforms),
            (0, values["wspecifier"]),
        ):
            if wspecifier:
                with write_table(wspecifier, outputs) as table:
                    for speaker, pair in pairs.items():
                        table.write_matrix(speaker, pair[kind])
    log.info("done: transforms for %d speakers", len(pairs))
