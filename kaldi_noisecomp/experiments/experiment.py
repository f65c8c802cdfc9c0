"""This module reads an experiment, a grid of models × methods × conditions, from YAML."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError, unknown_name
from kaldi_noisecomp.base.settings import dashed
from kaldi_noisecomp.compensation.config import JobConfig, TrackingOptions, method_option_names
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.decoding.options import DecodeOptions
from kaldi_noisecomp.enhancement.options import EnhanceFirstOptions, EnhanceOptions
from kaldi_noisecomp.io.files.yaml_file import read_yaml
from kaldi_noisecomp.model.directory.options import ModelOptions

from .options import MixingOptions, is_no_noise

VERSION = 1
BASELINE = "fMLLR"
_SECTIONS = ("version", "title", "options", "models", "methods", "conditions")

Options = dict[str, Any]


class Model(NamedTuple):
    """This tuple names a model directory, its graph, and the options for all of its cells."""

    path: Path
    graph: Path
    options: Options


class Condition(NamedTuple):
    """A condition is a test set: a data directory, and any noise and cleaning to apply to it."""

    data: Path
    snr: float | None
    mixing: MixingOptions | None
    """How to add noise to `data`, unless it is noisy already."""
    enhancement: EnhanceOptions | None = None
    """How to clean the audio, after any noise is added."""


class Cell(NamedTuple):
    """A cell names one decoding run of the grid: a model, a method and a condition."""

    model: str
    method: str
    condition: str


@dataclass(frozen=True)
class Experiment:
    """An experiment decodes every condition with every model and every method."""

    title: str
    models: dict[str, Model]
    methods: dict[str, Options]
    conditions: dict[str, Condition]
    baseline: str
    """The name of the method that is fMLLR alone, with which the others are compared."""

    @property
    def cells(self) -> list[Cell]:
        return [Cell(a, b, c) for a in self.models for b in self.methods for c in self.conditions]

    @property
    def averaged(self) -> list[str]:
        """Return the conditions to average over: those with an SNR, or all if none has one."""
        noisy = [name for name, condition in self.conditions.items() if condition.snr is not None]
        return noisy or list(self.conditions)

    def options(self, cell: Cell) -> Options:
        """Return the options of a cell: its model's, overridden by its method's."""
        return self.models[cell.model].options | self.methods[cell.method]


def read_experiment(path: Path) -> Experiment:
    content = read_yaml(path)
    try:
        return parse_experiment(content, path.stem)
    except NoiseCompError as error:
        raise NoiseCompError(f"{path}: {error}") from error


def parse_experiment(content: Mapping[str, Any], default_title: str) -> Experiment:
    """Check the content of an experiment's YAML file, and return the experiment.

    A baseline of fMLLR alone is added to the methods if they have none.
    """
    content = _mapping(content, "the file", list(_SECTIONS))
    if str(content.get("version", VERSION)) != str(VERSION):
        raise NoiseCompError(
            f"version {content['version']} is not {VERSION}. Upgrade kaldi-noisecomp."
        )
    shared = _mapping(content.get("options"), "options", _decode_keys())
    models = {name: _model(name, entry, shared) for name, entry in _entries(content, "models")}
    methods = {name: _method(name, entry) for name, entry in _entries(content, "methods")}
    conditions = {name: _condition(name, entry) for name, entry in _entries(content, "conditions")}
    baseline = next((name for name, options in methods.items() if _is_baseline(options)), None)
    if baseline is None:
        baseline = BASELINE if BASELINE not in methods else f"{BASELINE} alone"
        methods[baseline] = {"method": "none", "fmllr": True}
    experiment = Experiment(
        str(content.get("title") or default_title), models, methods, conditions, baseline
    )
    for cell in experiment.cells:
        try:
            JobConfig.from_mapping(experiment.options(cell))
            DecodeOptions.pick(experiment.options(cell))
        except NoiseCompError as error:
            raise NoiseCompError(f"method '{cell.method}': {error}") from error
    return experiment


def _decode_keys() -> list[str]:
    """Return the names of the options that an experiment may set for decoding."""
    classes = (TrackingOptions, ModelOptions, EstimationOptions, DecodeOptions, EnhanceFirstOptions)
    names = [name for owner in classes for name in owner.names() if name != "nj"]
    return [*names, *method_option_names()]


def _mapping(entry: object, where: str, valid: list[str]) -> Options:
    """Return `entry` as a dict with dashed lower-case keys, which must all be in `valid`."""
    if entry is not None and not isinstance(entry, Mapping):
        raise NoiseCompError(f"{where} must hold lines of 'name: value'.")
    values = {dashed(key).lower(): value for key, value in (entry or {}).items()}
    for key in values:
        if key not in valid:
            raise NoiseCompError(f"in {where}: {unknown_name('key', key, valid, list_all=False)}")
    return values


def _entries(content: Options, section: str) -> Iterator[tuple[str, Any]]:
    """Return the name and settings of each entry of a section.

    A section is a mapping by name, or a list of strings that each serve as name and settings.
    """
    entries = content.get(section)
    if isinstance(entries, list) and all(isinstance(entry, str) for entry in entries):
        entries = {entry: entry for entry in entries}
    if not entries or not isinstance(entries, dict):
        raise NoiseCompError(f"'{section}' must be a list of names, or lines of 'name: settings'.")
    return iter(entries.items())


def _path(values: Options, key: str, where: str) -> Path:
    """Remove the required `key` from `values`, and return its value as a path."""
    value = values.pop(key, None)
    if not value or not isinstance(value, str):
        raise NoiseCompError(f"{where} needs '{key}: <directory>'.")
    return Path(value)


def _model(name: str, entry: object, shared: Options) -> Model:
    where = f"model '{name}'"
    values = _mapping(
        {"dir": entry} if isinstance(entry, str) else entry,
        where,
        ["dir", "graph", *_decode_keys()],
    )
    path = _path(values, "dir", where)
    graph = _path(values, "graph", where) if "graph" in values else path / "graph"
    return Model(path, graph, shared | values)


def _method(name: str, entry: object) -> Options:
    given = {"method": entry} if isinstance(entry, str) else entry
    return {"method": name} | _mapping(given, f"method '{name}'", _decode_keys())


def _is_baseline(options: Options) -> bool:
    """Return whether a method's options amount to fMLLR alone."""
    decoding = DecodeOptions.pick(options)
    return (
        options["method"] == "none"
        and decoding.fmllr
        and not (decoding.mllr or EnhanceFirstOptions.pick(options).enhance)
    )


def _condition(name: str, entry: object) -> Condition:
    where = f"condition '{name}'"
    values = _mapping(
        {"data": entry} if isinstance(entry, str) else entry,
        where,
        ["data", *MixingOptions.names(), *EnhanceFirstOptions.names()],
    )
    data = _path(values, "data", where)
    cleaning = {name: values.pop(name) for name in EnhanceFirstOptions.names() if name in values}
    if cleaning and "enhance" not in cleaning:
        raise NoiseCompError(f"{where} sets how to enhance, but no 'enhance: true'. Add that key.")
    enhancement = (
        EnhanceOptions.pick(cleaning) if EnhanceFirstOptions.pick(cleaning).enhance else None
    )
    if "room" in values:
        values.setdefault("noise", "none")
    mixing = MixingOptions.pick(values)
    if "noise" not in values and values.keys() - {"snr"}:
        raise NoiseCompError(f"{where} sets how to add noise, but no 'noise'. Add that key.")
    has_snr = "snr" in values or not is_no_noise(str(values.get("noise", "none")))
    snr = math.fsum(mixing.snrs) / len(mixing.snrs) if has_snr else None
    return Condition(data, snr, mixing if "noise" in values else None, enhancement)
