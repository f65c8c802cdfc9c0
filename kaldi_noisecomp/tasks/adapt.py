"""This module does the work of `adapt`, which writes models adapted to a data directory."""

from __future__ import annotations

import logging
from pathlib import Path

from ..config import JobConfig
from ..errors import NoiseCompError
from ..io.kaldi.tables import is_specifier
from .data_export import export_data
from .model_export import export_models
from .opening import Values, open_job, outputs_for
from .options import OutputOptions

log = logging.getLogger(__name__)


def adapt(values: Values) -> list[str]:
    """Write the adapted models to `values["out"]`, and return their keys."""
    options, out = OutputOptions.pick(values), values["out"]
    if out == "-" or out.lstrip().startswith("|"):
        raise NoiseCompError(f"'{out}' is neither a directory nor a wspecifier. Write 'ark:{out}'.")

    job = open_job(values, JobConfig.from_mapping(values))
    method, name = job.config.method, job.config.adaptation.method
    if method.changes_features and is_specifier(out) and not options.write_data:
        raise NoiseCompError(f"{name} changes the features too. Pass --write-data <directory>.")
    if options.write_data and not method.changes_features:
        raise NoiseCompError(f"{name} leaves the features as they are. Remove --write-data.")
    if method.varies_by_frame:
        log.warning(
            "%s changes with every frame; writing the nearest fixed model. 'likes' is exact", name
        )
    if job.model_dir.is_sat:
        which = (
            "final.mdl"
            if options.for_fmllr
            else "the first pass's model (--for-fmllr selects final.mdl)"
        )
        log.info("SAT directory: adapting %s", which)

    with outputs_for(job, values) as outputs, job.all_environments() as everyone:
        if method.changes_features:
            data_path = Path(options.write_data or Path(out, "data"))
            export_data(job, everyone, data_path, outputs)
            log.info("decode these models with the features in %s", data_path)
        scoring_pass = job.passes.for_kaldi(options.for_fmllr)
        keys = export_models(job, everyone, out, outputs, options.binary, scoring_pass)
    log.info("done: %d models for %s", len(keys), everyone.tally)
    return keys
