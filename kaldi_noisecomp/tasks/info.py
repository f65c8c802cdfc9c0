"""This module does the work of `info`, which describes a model directory in words."""

from __future__ import annotations

from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.job.training_data import alignment_sources
from kaldi_noisecomp.compensation.methods.outside import installed_methods
from kaldi_noisecomp.compensation.methods.registry import METHODS, method_named
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.model.directory.loading import open_model_dir
from kaldi_noisecomp.model.directory.model_dir import ModelDir
from kaldi_noisecomp.model.directory.options import ModelOptions
from kaldi_noisecomp.model.mfa.layout import FEATURE_CONFIG


def describe(path: Path, options: ModelOptions, data: DataDir | None) -> str:
    """Return the text that lists a model directory's properties and the methods it allows."""
    model_dir = open_model_dir(path, options, data, lifting_needed=False)
    system, front_end = model_dir.final, model_dir.front_end
    assert system.model.transitions is not None
    facts: dict[str, object] = {
        "model directory": model_dir.path,
        "speaker-adaptive (SAT)": "yes" if model_dir.is_sat else "no",
        "pdfs": system.model.num_pdfs,
        "gaussians": system.model.num_gaussians,
        "dimension": system.model.dim,
        "transition-ids": system.model.transitions.num_ids,
        "configuration": "the model's own"
        if front_end.config.path.name == FEATURE_CONFIG
        else front_end.config.path,
        "front end": front_end,
        "silence phones": ":".join(map(str, system.silence_phones))
        or "unknown; the quietest pdfs stand in",
    }
    if data is not None:
        source = "feats.scp" if data.features else "wav.scp"
        facts["data"] = (
            f"{len(data.utterances)} utterances of {len(data.speakers)} speakers, in {source}"
        )
    lines = [f"{name + ':':<24}{value}" for name, value in facts.items()]
    lines += ["", "methods:"]
    names = dict.fromkeys([*METHODS, *installed_methods()])
    lines += [f"  {name:<21} {_verdict(name, model_dir, options)}" for name in names]
    return "\n".join(lines)


def _verdict(name: str, model_dir: ModelDir, options: ModelOptions) -> str:
    """Say whether a method can run on the model directory, with the reason or any caveats."""
    try:
        method, notes = method_named(name), []
    except NoiseCompError as error:
        return f"no: {error}"
    if method.needs_training_frames:
        if not alignment_sources(model_dir.path):
            return (
                "no: the directory has no alignments (ali.*.gz); needs --train-ali and --train-data"
            )
        if not options.train_data:
            return "no: needs --train-data"
    if method.needs_environment and model_dir.front_end.projection and not model_dir.final.lifting:
        notes.append("full.mat is missing and will be recovered from the data")
    if method.varies_by_frame:
        notes.append("exact in decode and likes, approximate in adapt")
    if method.changes_features:
        notes.append("adapt writes features too")
    return "; ".join(["yes", *notes])
