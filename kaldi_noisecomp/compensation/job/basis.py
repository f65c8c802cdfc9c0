"""This module gathers what a job's results depend on, as keys for the store.

Each function returns values for `digest`, or None where they cannot be known beforehand.
"""

from __future__ import annotations

from dataclasses import replace

from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.io.files.checksums import content_mark
from kaldi_noisecomp.io.kaldi.tables import files_behind
from kaldi_noisecomp.model.corpus.corpus import Corpus
from kaldi_noisecomp.model.directory.basis import corpus_basis, front_end_basis
from kaldi_noisecomp.model.system import System

from .prepared_method import PreparedMethod


def job_basis(prepared: PreparedMethod, corpus: Corpus, config: JobConfig) -> object:
    """Return what all speakers' environments and adapted models depend on."""
    options, model_dir = config.adaptation, prepared.model_dir
    named = filter(None, (options.environments, options.noise_recording, options.noise_alignment))
    parts = [
        config.code_basis,
        front_end_basis(model_dir.files_path, model_dir.front_end, corpus.data),
        options.per != "global" or corpus_basis(corpus),
        *map(_table_basis, named),
    ]
    if not all(parts):
        return None
    return (
        parts,
        [_system_basis(system) for system in (model_dir.final, model_dir.first_pass)],
        (prepared.options, prepared.training),
        (replace(options, nj=1), config.estimation, config.enhancement),
        sorted(config.given & set(EstimationOptions.names())),
    )


def _table_basis(name: str) -> object:
    """Return the mark of a plain file or archive. What an scp file or a pipe gives is unknown."""
    is_index = "scp" in name.partition(":")[0].split(",")
    return None if is_index or not (files := files_behind(name)) else content_mark(files[0])


def _system_basis(system: System) -> object:
    model = system.model
    gaussians = model.weights, model.means, model.variances, model.pdf_offsets
    transitions = model.transitions and model.transitions.encode(True)
    phones = system.silence_phones, system.pause_phones
    return gaussians, transitions, system.pdf_priors, phones, system.lifting
