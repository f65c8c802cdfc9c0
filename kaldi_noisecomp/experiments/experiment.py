"""This module defines an experiment, which is a grid of models × methods × conditions."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.enhancement.options import EnhanceOptions

from .options import MixingOptions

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
    """The name of the method with which the others are compared, by default fMLLR alone."""
    development: dict[str, Condition] = field(default_factory=dict)
    """The conditions that serve only to choose each row's language-model weight."""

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
        return overridden(self.models[cell.model].options, self.methods[cell.method])

    def weights(self, cell: Cell) -> list[float]:
        """Return the language-model weights to choose among, or none if `acwt` is to stand."""
        return _weights(self.options(cell).get("lmwt"))

    def decode_dir(self, cell: Cell) -> Path | None:
        """Return the directory that Kaldi wrote for this cell, if its method names one."""
        if (named := self.options(cell).get("decode-dir")) is None:
            return None
        condition = (self.conditions | self.development)[cell.condition]
        text = named.get(cell.condition) if isinstance(named, Mapping) else named
        if not text or not isinstance(text, str):
            raise NoiseCompError(f"'decode-dir' names no directory for '{cell.condition}'.")
        if "{data}" in text and (condition.mixing or condition.enhancement):
            raise NoiseCompError(
                f"the audio of '{cell.condition}' is made here, so '{text}' has other audio. "
                "Make a data directory with 'add-noise' or 'enhance', and decode that."
            )
        names = {
            "{model}": cell.model,
            "{dir}": str(self.models[cell.model].path),
            "{condition}": cell.condition,
            "{data}": condition.data.name,
        }
        return Path(re.sub("|".join(map(re.escape, names)), lambda found: names[found[0]], text))


def overridden(general: Options, specific: Options) -> Options:
    """Join two sets of options. `acwt` and `lmwt` are one thing, so either overrides both."""
    scales = {"acwt", "lmwt"}
    if scales <= specific.keys() or scales <= general.keys():
        raise NoiseCompError("'lmwt' is 1 / 'acwt'. Give only one of the two.")
    dropped = scales if scales & specific.keys() else ()
    return {name: value for name, value in general.items() if name not in dropped} | specific


def _weights(given: object) -> list[float]:
    """Read `lmwt`: a number, a list of numbers, or a range of whole ones such as 7-17."""
    if given is None:
        return []
    text = ",".join(map(str, given)) if isinstance(given, list) else str(given)
    span = re.fullmatch(r"([0-9]{1,3}) ?[-:] ?([0-9]{1,3})", text)
    try:
        weights = list(
            map(float, range(int(span[1]), int(span[2]) + 1) if span else text.split(","))
        )
    except ValueError:
        weights = []
    if not weights or not all(0.01 <= weight <= 1000 for weight in weights):
        raise NoiseCompError(f"'lmwt' is '{text}'; write weights such as 15, [12, 15] or 7-17.")
    return sorted(set(weights))
