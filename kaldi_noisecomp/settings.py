"""Dataclasses of options that check themselves, for Python, YAML and the command line alike."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

from .errors import NoiseCompError, unknown_name

T = TypeVar("T")
S = TypeVar("S", bound="Settings")

BOOLEANS = {"true": True, "t": True, "1": True, "yes": True}
BOOLEANS |= {"false": False, "f": False, "0": False, "no": False}


def setting(
    default: T,
    help: str,
    choices: Sequence[str] = (),
    low: float = -math.inf,
    high: float = math.inf,
) -> T:
    """A dataclass field whose type is that of `default`."""
    return field(
        default=default, metadata={"help": help, "choices": choices, "limits": (low, high)}
    )


def dashed(name: object) -> str:
    return str(name).strip().replace("_", "-")


@dataclass(frozen=True)
class Settings:
    def __post_init__(self) -> None:
        for option in fields(self):
            object.__setattr__(self, option.name, _checked(option, getattr(self, option.name)))

    @classmethod
    def names(cls) -> list[str]:
        return [dashed(option.name) for option in fields(cls)]

    @classmethod
    def pick(cls: type[S], values: Mapping[str, Any]) -> S:
        """An instance from those of `values`, keyed by dashed names, that are its own."""
        own = (name for name in cls.names() if name in values)
        return cls(**{name.replace("-", "_"): values[name] for name in own})


def _checked(option: Field[Any], value: object) -> object:
    name = dashed(option.name)
    kind: type = type(option.default)
    if kind is bool:
        if str(value).lower() not in BOOLEANS:
            raise NoiseCompError(f"--{name} is '{value}'; write true or false.")
        return BOOLEANS[str(value).lower()]
    if kind is str:
        if isinstance(value, dict) or value is None:
            raise NoiseCompError(f"--{name} needs a plain value, not '{value}'.")
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        choices = option.metadata["choices"]
        if "true" in choices and text.lower() in BOOLEANS:
            text = str(BOOLEANS[text.lower()]).lower()
        if choices and text not in choices:
            raise unknown_name(f"--{name}", text, choices)
        return text
    low, high = option.metadata["limits"]
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not (math.isfinite(number) and low <= number <= high) or (kind is int and number % 1):
        wanted = "a whole number" if kind is int else "a number"
        limits = f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}"
        raise NoiseCompError(f"--{name} is '{value}'; write {wanted}{limits * (low > -math.inf)}.")
    return int(number) if kind is int else number
