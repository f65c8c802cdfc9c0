"""This module gathers what results depend on, so that the store can tell which still hold.

Each function returns values for `digest`, or None where they cannot be known beforehand.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.io.data.data_dir import DataDir, config_directories
from kaldi_noisecomp.io.files.checksums import content_mark, digest
from kaldi_noisecomp.io.kaldi.tables import files_behind
from kaldi_noisecomp.model.corpus.corpus import Corpus, Speaker
from kaldi_noisecomp.model.directory.model_dir import MODEL_FILES
from kaldi_noisecomp.model.features.front_end import FrontEnd
from kaldi_noisecomp.model.mfa.layout import META_FILES
from kaldi_noisecomp.model.system import System

from .prepared_method import PreparedMethod


def speaker_basis(speaker: Speaker, data: DataDir) -> object:
    """Return what a speaker's features depend on, beside the front end."""
    if data.features:
        features = {key: digest(speaker.features(key)) for key in speaker.utterances}
        return speaker.name, features, speaker.normalisation
    spans = {key: data.audio[key] for key in speaker.utterances}
    sources = {name: one.source_stamp for name, one in {s.name: s for s in spans.values()}.items()}
    if not all(sources.values()):
        return None
    cuts = {key: (sources[s.name], replace(s, name="", place="")) for key, s in spans.items()}
    return speaker.name, cuts


def corpus_basis(corpus: Corpus) -> object:
    bases = [speaker_basis(speaker, corpus.data) for speaker in corpus]
    return bases if all(bases) else None


def front_end_basis(model_path: Path, front_end: FrontEnd, data: DataDir) -> object:
    """Return what leads from audio to a model's input. `model_path` has Kaldi's names of files."""
    config = front_end.config.path
    folders = [config.parent, *config_directories(data.path), Path("conf")]  # of pitch's options
    files = [model_path / n for n in (*MODEL_FILES, *META_FILES) if not n.endswith("mdl")]
    files += [config, *(file for folder in folders for file in sorted(folder.glob("*.conf")))]
    marks = [(file.name, content_mark(file)) for file in files]
    pitch = front_end.pitch and (front_end.pitch.tracking, front_end.pitch.processing)
    return str(front_end), front_end.is_mfa, pitch, bool(data.folder), marks


def job_basis(prepared: PreparedMethod, corpus: Corpus, config: JobConfig) -> object:
    """Return what all speakers' environments and adapted models depend on."""
    options, model_dir = config.adaptation, prepared.model_dir
    named = filter(None, (options.environments, options.noise_recording, options.noise_alignment))
    parts = [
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
