"""This module loads model directories, and lets objects stand wherever their paths do."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.storage import GLOBAL_KEY, write_environments
from kaldi_noisecomp.compensation.methods.registry import DEFAULT_METHOD, method_named
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.files.scratch import Scratch
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.io.kaldi.model_writer import write_model
from kaldi_noisecomp.model.directory.loading import open_model_dir
from kaldi_noisecomp.model.directory.model_dir import ModelDir
from kaldi_noisecomp.model.directory.options import ModelOptions
from kaldi_noisecomp.model.mfa.layout import FEATURE_CONFIG

from .arguments import PathLike, checked_path

ModelLike = PathLike | ModelDir


def load_model_dir(
    path: ModelLike,
    mfcc_config: PathLike | None = None,
    *,
    data_dir: PathLike | None = None,
    model: PathLike | AcousticModel | None = None,
    pitch_dims: int | None = None,
    silence_phones: Iterable[int] = (),
) -> ModelDir:
    """Read a Kaldi model directory and work out its front end.

    Args:
        path: It may also be a model of MFA, or the name of one that has been downloaded.
        mfcc_config: By default `data_dir`'s `conf/mfcc.conf`, then `./conf/mfcc.conf`.
        data_dir: Also stands in for a missing `full.mat`.
        model: Use this model alone, such as `"final.mdl"` of a SAT directory, or an adapted one.
    """
    given = {
        "mfcc-config": mfcc_config,
        "model": model,
        "pitch-dims": pitch_dims,
        "silence-phones": ":".join(map(str, silence_phones)),
    }
    options = {name: value for name, value in given.items() if value not in (None, "")}
    data = read_data_dir(checked_path(data_dir, "data_dir")) if data_dir else None
    with as_files(path, options) as values:
        opened = open_model_dir(Path(values["model-dir"]), ModelOptions.pick(values), data)
    remembered = {**(path.opened_with if isinstance(path, ModelDir) else {}), **options}
    remembered["model-dir"] = opened.path.absolute()
    if (config := opened.front_end.config.path).name != FEATURE_CONFIG:
        remembered["mfcc-config"] = config.absolute()
    if data and opened.front_end.projection and not (opened.files_path / "full.mat").exists():
        remembered["train-data"] = data.path.absolute()
    return replace(opened, opened_with=remembered)


def loaded(model_dir: ModelLike) -> ModelDir:
    return model_dir if isinstance(model_dir, ModelDir) else load_model_dir(model_dir)


@contextmanager
def as_files(model_dir: ModelLike, options: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the options by dashed name as a command would get them, with the key `model-dir`.

    A `ModelDir` becomes its path and the options that it was loaded with. A model and environments
    in memory become temporary files, which last for the block.
    """
    if isinstance(model_dir, ModelDir):
        values: dict[str, Any] = dict(model_dir.opened_with)
        if method_named(options.get("method", DEFAULT_METHOD)).needs_training_frames:
            values.pop("train-data", None)  # any speech can stand in for full.mat, but not for this
    else:
        values = {"model-dir": checked_path(model_dir, "model_dir")}
    values |= options
    with ExitStack() as stack:
        if isinstance(model := values.get("model"), AcousticModel):
            values["model"] = stack.enter_context(Scratch()) / "given.mdl"
            write_model(model, values["model"])
        if isinstance(environments := values.get("environments"), Mapping | Environment):
            values["environments"] = stack.enter_context(Scratch()) / "environments"
            write_environments(_by_key(environments), values["environments"])
        yield {name: _text_of(value) for name, value in values.items()}


def _by_key(given: Mapping[Any, Any] | Environment) -> Mapping[str, Environment | None]:
    if isinstance(given, Environment):
        return {GLOBAL_KEY: given}
    for key, value in given.items():
        if not (isinstance(key, str) and isinstance(value, Environment | None)):
            raise NoiseCompError(
                f"environments must map names to an Environment each, but {key!r} has a "
                f"{type(value).__name__}."
            )
    return given


def _text_of(value: object) -> object:
    return os.fspath(value) if isinstance(value, os.PathLike) else value
