"""This module reads an experiment from YAML, and checks it."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from kaldi_noisecomp.base.errors import NoiseCompError, unknown_name
from kaldi_noisecomp.base.settings import dashed
from kaldi_noisecomp.compensation.config import JobConfig, TrackingOptions
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.compensation.methods.registry import method_named
from kaldi_noisecomp.decoding.options import DecodeOptions
from kaldi_noisecomp.enhancement.options import EnhanceFirstOptions, EnhanceOptions
from kaldi_noisecomp.io.files.yaml_file import read_yaml
from kaldi_noisecomp.model.directory.options import ModelOptions
from kaldi_noisecomp.tasks.option_names import method_option_names

from .experiment import Cell, Condition, Experiment, Model, Options, overridden
from .options import MixingOptions, is_no_noise

VERSION = 1
BASELINE = "fMLLR"
_SECTIONS = (
    "version",
    "title",
    "options",
    "models",
    "methods",
    "conditions",
    "development",
    "baseline",
)


def read_experiment(path: Path) -> Experiment:
    content = read_yaml(path)
    try:
        return parse_experiment(content, path.stem)
    except NoiseCompError as error:
        raise NoiseCompError(f"{path}: {error}") from error


def parse_experiment(content: Mapping[str, Any], default_title: str) -> Experiment:
    """Check the content of an experiment's YAML file, and return the experiment.

    A baseline of fMLLR alone is added to the methods if they have none and none is named.
    """
    content = _mapping(content, "the file", list(_SECTIONS))
    if str(content.get("version", VERSION)) != str(VERSION):
        raise NoiseCompError(
            f"version {content['version']} is not {VERSION}. Upgrade kaldi-noisecomp."
        )
    keys = _decode_keys(content)
    shared = _mapping(content.get("options"), "options", keys)
    models = {name: _model(name, one, shared, keys) for name, one in _entries(content, "models")}
    methods = {name: _method(name, entry, keys) for name, entry in _entries(content, "methods")}
    conditions = {name: _condition(name, entry) for name, entry in _entries(content, "conditions")}
    title, baseline = str(content.get("title") or default_title), _baseline(content, methods)
    experiment = Experiment(
        title, models, methods, conditions, baseline, _development(content, conditions)
    )
    _check_cells(experiment)
    return experiment


def _baseline(content: Options, methods: dict[str, Options]) -> str:
    """Return the name of the baseline. Add fMLLR alone to the `methods` if that is needed."""
    if named := content.get("baseline"):
        if str(named) not in methods:
            raise unknown_name("baseline", named, methods)
        return str(named)
    baseline = next((name for name, options in methods.items() if _is_baseline(options)), None)
    if baseline is None:
        baseline = BASELINE if BASELINE not in methods else f"{BASELINE} alone"
        methods[baseline] = {"method": "none", "fmllr": True}
    return baseline


def _development(content: Options, conditions: Collection[str]) -> dict[str, Condition]:
    if not (given := content.get("development")):
        return {}
    section = {"development": [given] if isinstance(given, str) else given}
    found = {name: _condition(name, entry) for name, entry in _entries(section, "development")}
    for name in found.keys() & conditions:
        raise NoiseCompError(f"'{name}' is both a condition and a development set. Rename one.")
    return found


def _check_cells(experiment: Experiment) -> None:
    """Check every cell's options, and that no two cells would be read from one directory."""
    owners: dict[Path, Cell] = {}
    for cell in experiment.cells:
        try:
            experiment.weights(cell)
            DecodeOptions.pick(experiment.options(cell))
            if (folder := experiment.decode_dir(cell)) is None:
                JobConfig.from_mapping(experiment.options(cell))
            elif owners.setdefault(folder, cell)._replace(method=cell.method) != cell:
                raise NoiseCompError(
                    f"{folder} would stand for several models or conditions. Put {{dir}} or "
                    "{model}, and {data} or {condition}, into 'decode-dir'."
                )
        except NoiseCompError as error:
            raise NoiseCompError(f"method '{cell.method}': {error}") from error


def _decode_keys(content: Options) -> list[str]:
    """Return the names of the options that an experiment may set, with those of its methods."""
    classes = (TrackingOptions, ModelOptions, EstimationOptions, DecodeOptions, EnhanceFirstOptions)
    names = [name for owner in classes for name in owner.names() if name != "nj"]
    methods = []
    for name, entry in _entries(content, "methods"):
        items = entry.items() if isinstance(entry, Mapping) else [("method", entry or name)]
        values = {dashed(key).lower(): value for key, value in items}
        methods.append("none" if "decode-dir" in values else values.get("method", name))
        try:
            method_named(methods[-1])
        except NoiseCompError as error:
            raise NoiseCompError(f"method '{name}': {error}") from error
    return [*names, "lmwt", *method_option_names(*methods)]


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


def _model(name: str, entry: object, shared: Options, keys: list[str]) -> Model:
    where = f"model '{name}'"
    values = _mapping(
        {"dir": entry} if isinstance(entry, str) else entry,
        where,
        ["dir", "graph", *keys],
    )
    path = _path(values, "dir", where)
    graph = _path(values, "graph", where) if "graph" in values else path / "graph"
    return Model(path, graph, overridden(shared, values))


def _method(name: str, entry: object, keys: list[str]) -> Options:
    given, where = {"method": entry} if isinstance(entry, str) else entry, f"method '{name}'"
    values = _mapping(given, where, [*keys, "decode-dir", "graph"])
    if "decode-dir" not in values:
        return {"method": name} | _mapping(given, where, keys)
    for key in values.keys() - {"decode-dir", "graph", "lmwt", "acwt", "ignore-words"}:
        raise NoiseCompError(f"{where} has been decoded already, so '{key}' has no effect there.")
    return values


def _is_baseline(options: Options) -> bool:
    """Return whether a method's options amount to fMLLR alone."""
    decoding = DecodeOptions.pick(options)
    return (
        options.get("method") == "none"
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
