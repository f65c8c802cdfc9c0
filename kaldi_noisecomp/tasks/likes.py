"""This module does the work of `likes`, which writes log-likelihoods for Kaldi's decoder."""

from __future__ import annotations

import logging
from dataclasses import replace

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.decoding.corpus_transforms import last_pass_transforms
from kaldi_noisecomp.decoding.options import PassOptions
from kaldi_noisecomp.decoding.transforms.given_transforms import load_transforms, read_transforms
from kaldi_noisecomp.io.kaldi.tables import check_table, write_table

from .exports.likelihoods import export_likelihoods
from .opening import Values, open_with_graph, outputs_for
from .options import LikesOptions

log = logging.getLogger(__name__)


def write_likelihoods(values: Values) -> None:
    """Score every utterance, through any transforms, and write the table to the `wspecifier`."""
    task_options, options = LikesOptions.pick(values), PassOptions.pick(values)
    for option in ("preferred-transforms", "room-transforms"):
        if values.get(option) and not task_options.transforms:
            raise NoiseCompError(f"--{option} needs --transforms to fall back on. Add that.")
    if not task_options.graph_dir:
        asked = {name for name in ("fmllr", "mllr") if getattr(options, name)}
        if asked - values.get("from-config", set()):
            raise NoiseCompError("--fmllr and --mllr need decoding passes. Pass --graph-dir.")
        options = replace(options, fmllr=False, mllr=False)
    with outputs_for(values) as outputs:
        check_table(values["wspecifier"], outputs)
        job, graph = open_with_graph(values, options, outputs, options.fmllr or options.mllr)
        given = load_transforms(task_options.transforms, job.model_dir, job.corpus.data)
        preferred = read_transforms(task_options.preferred_transforms, job.model_dir)
        preferred |= read_transforms(task_options.room_transforms, job.model_dir)
        with job.all_environments() as everyone:
            transforms = last_pass_transforms(job, everyone, graph, options, given, preferred)
            with write_table(values["wspecifier"], outputs) as table:
                export_likelihoods(job, everyone, table, transforms)
    log.info("done: scored %s", everyone.tally)
