"""This module gathers what a model's input depends on, as keys for the store.

Each function returns values for `digest`, or None where they cannot be known beforehand.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from kaldi_noisecomp.io.data.data_dir import DataDir, config_directories
from kaldi_noisecomp.io.files.checksums import content_mark, digest
from kaldi_noisecomp.model.corpus.corpus import Corpus, Speaker
from kaldi_noisecomp.model.features.front_end import FrontEnd
from kaldi_noisecomp.model.mfa.layout import META_FILES

from .model_dir import MODEL_FILES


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
