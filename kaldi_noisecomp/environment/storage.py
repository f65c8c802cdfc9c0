"""Environments on disk: JSON Lines, with a first line that gives the format's version."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np

from ..errors import NoiseCompError
from ..frontend.cmvn import Normalisation
from ..io.matrices import load_matrix
from ..io.outputs import Outputs
from ..io.streams import open_input
from ..io.text import Line, read_lines
from .environment import Environment

FORMAT, VERSION = "kaldi-noisecomp-environments", 1
GLOBAL_KEY = "global"
_ARRAYS = ("channel", "noise_mean", "noise_variance", "scale", "warp")


def dump_environments(items: Iterable[tuple[str, Environment | None]], stream: IO[bytes]) -> None:
    """`None` records that no estimate was possible. The last line shows that none is missing."""
    stream.write(_line({"format": FORMAT, "version": VERSION}))
    count = 0
    for key, environment in items:
        stream.write(_line({"key": key, "environment": environment and _record(environment)}))
        count += 1
    stream.write(_line({"count": count}))


def write_environments(
    environments: Mapping[str, Environment | None], name: str | os.PathLike[str]
) -> None:
    """Save environments by speaker or utterance, for `kaldi-noisecomp adapt --environments`."""
    with Outputs() as outputs, outputs.stream(os.fspath(name)) as stream:
        dump_environments(environments.items(), stream)


def read_environments(name: str | os.PathLike[str]) -> dict[str, Environment | None]:
    """Load what `estimate` or `write_environments` saved; `None` where no estimate was possible."""
    lines = list(read_lines(name))
    header = _parse(lines[0]) if lines else {}
    if header.get("format") != FORMAT:
        raise NoiseCompError(f"{name} is not a file of environments. Make one with 'estimate'.")
    if header.get("version") != VERSION:
        raise NoiseCompError(
            f"{name} has format version {header.get('version')}, and this release reads "
            f"{VERSION}. Upgrade kaldi-noisecomp."
        )
    if _parse(lines[-1]).get("count") != len(lines) - 2:
        raise NoiseCompError(f"{name} is cut: its closing count is absent or wrong. Make it again.")
    environments: dict[str, Environment | None] = {}
    for line in lines[1:-1]:
        record = _parse(line)
        try:
            key, values = record["key"], record["environment"]
            if not isinstance(key, str) or key in environments:
                raise NoiseCompError(f"invalid or duplicate key {key!r}.")
            environments[key] = None if values is None else _environment(values)
        except (KeyError, TypeError, ValueError, AttributeError, NoiseCompError) as error:
            raise NoiseCompError(f"{line.place}: not a valid environment: {error}") from error
    return environments


def is_environment_matrix(name: str) -> bool:
    """Whether a plain file starts as a Kaldi matrix does."""
    if not os.path.isfile(name):
        return False
    with open_input(name) as source:
        return source.stream.peek(64).lstrip().startswith((b"[", b"\0B"))


def read_environment_matrix(name: str, dim: int) -> Environment:
    """Three rows over static and dynamic features: channel, noise mean, noise variance."""
    rows = load_matrix(name)
    if len(rows) != 3 or rows.shape[1] % dim or rows[:2, dim:].any():
        raise NoiseCompError(
            f"{name}: expected three rows (channel, noise mean, noise variance) in streams of "
            f"{dim}, with dynamic means of zero, but found a {len(rows)} x {rows.shape[1]} matrix."
        )
    try:
        return Environment(rows[0, :dim], rows[1, :dim], rows[2])
    except NoiseCompError as error:
        raise NoiseCompError(f"{name}: {error}") from error


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _parse(line: Line) -> dict[str, Any]:
    try:
        record = json.loads(line.value)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise NoiseCompError(f"{line.place} is cut or not JSON. Make the file with 'estimate'.")
    return record


def _record(environment: Environment) -> dict[str, Any]:
    arrays = {name: getattr(environment, name) for name in _ARRAYS}
    arrays["normalisation"] = environment.normalisation
    known = {name: np.asarray(a).tolist() for name, a in arrays.items() if a is not None}
    return {"exponent": environment.exponent, **known}


def _environment(values: dict[str, Any]) -> Environment:
    normalisation = values.get("normalisation")
    return Environment(
        **{**values, "normalisation": normalisation and Normalisation(*normalisation)}
    )
