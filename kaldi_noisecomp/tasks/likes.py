"""This module does the work of `likes`, which writes log-likelihoods for Kaldi's decoder."""

from __future__ import annotations

import logging

from kaldi_noisecomp.decoding.corpus_transforms import last_pass_transforms
from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.decoding.transforms.given_transforms import load_transforms, read_transforms
from kaldi_noisecomp.io.kaldi.tables import check_table, write_table

from .exports.likelihoods import export_likelihoods
from .opening import open_with_graph, outputs_for
from .options import LikesOptions
from .request import Request

log = logging.getLogger(__name__)


def write_likelihoods(
    request: Request, wspecifier: str, task_options: LikesOptions, options: PassOptions
) -> None:
    """Score every utterance, through any transforms, and write the table to the `wspecifier`."""
    with outputs_for(request, inputs=task_options.rspecifiers) as outputs:
        check_table(wspecifier, outputs)
        job, graph = open_with_graph(request, options, outputs, options.fmllr or options.mllr)
        given = load_transforms(task_options.transforms, job.model_dir, job.corpus.data)
        preferred = read_transforms(task_options.preferred_transforms, job.model_dir)
        preferred |= read_transforms(task_options.room_transforms, job.model_dir)
        with job.all_environments() as everyone:
            transforms = last_pass_transforms(job, everyone, graph, options, given, preferred)
            with write_table(wspecifier, outputs) as table:
                boost = task_options.boost_silence if task_options.for_aligning else None
                export_likelihoods(job, everyone, table, transforms, boost)
    log.info("done: scored %s", everyone.tally)
