"""This module does the work of `adapt`, which writes models adapted to a data directory."""

from __future__ import annotations

import logging
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.io.kaldi.tables import check_table, is_specifier

from .exports.data import export_data
from .exports.models import export_models
from .opening import claim, open_job, outputs_for
from .options import OutputOptions
from .request import Request

log = logging.getLogger(__name__)


def adapt(request: Request, out: str, options: OutputOptions) -> list[str]:
    """Write the adapted models to a directory or a wspecifier, and return their keys."""
    if out == "-" or out.lstrip().startswith("|"):
        raise NoiseCompError(f"'{out}' is neither a directory nor a wspecifier. Write 'ark:{out}'.")

    config = request.config
    _check_method(config, options, is_specifier(out))
    data_path = Path(options.write_data or Path(out, "data"))
    with outputs_for(request, None if is_specifier(out) else Path(out)) as outputs:
        if is_specifier(out):
            check_table(out, outputs)
        if config.method.changes_features:
            claim(data_path, request, outputs)
        job = open_job(request, outputs)
        if job.model_dir.is_sat:
            first = "the first pass's model (--for-fmllr selects final.mdl)"
            log.info("SAT directory: adapting %s", "final.mdl" if options.for_fmllr else first)
        with job.all_environments() as everyone:
            if config.method.changes_features:
                export_data(job, everyone, data_path, outputs)
                log.info("decode these models with the features in %s", data_path)
            scoring_pass = job.passes.for_kaldi(options.for_fmllr)
            keys = export_models(job, everyone, out, outputs, options.binary, scoring_pass)
    log.info("done: %d models for %s", len(keys), everyone.tally)
    return keys


def _check_method(config: JobConfig, options: OutputOptions, writes_table: bool) -> None:
    """Check that what the method makes can be written as `options` say."""
    method, name = config.method, config.adaptation.method
    if method.changes_features and writes_table and not options.write_data:
        raise NoiseCompError(f"{name} changes the features too. Pass --write-data <directory>.")
    if options.write_data and not method.changes_features:
        raise NoiseCompError(f"{name} leaves the features as they are. Remove --write-data.")
    if method.varies_by_frame:
        log.warning(
            "%s changes with every frame; writing the nearest fixed model. 'likes' is exact", name
        )
