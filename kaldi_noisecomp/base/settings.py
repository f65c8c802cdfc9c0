"""This module makes dataclasses of options check themselves, for Python, YAML and flags alike."""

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
    is_flag: bool = False,
    candidates: Sequence[T] = (),
) -> T:
    """Declare an option as a dataclass field whose type is that of `default`.

    An option that `is_flag` means true when it has no value, as every boolean one does. Of a
    method's option, `--dev-data` chooses the best among any `candidates`.
    """
    metadata = {"help": help, "choices": choices, "limits": (low, high), "candidates": candidates}
    return field(default=default, metadata=metadata | {"is_flag": is_flag or type(default) is bool})


def dashed(name: object) -> str:
    """Spell an option's name as on the command line, with dashes for underscores."""
    return str(name).strip().replace("_", "-")


@dataclass(frozen=True)
class Settings:
    """This base class converts and checks the `setting` fields of a dataclass of options."""

    def __post_init__(self) -> None:
        for option in fields(self):
            object.__setattr__(self, option.name, _checked(option, getattr(self, option.name)))

    @classmethod
    def names(cls) -> list[str]:
        """List the dashed names of the class's options."""
        return [dashed(option.name) for option in fields(cls)]

    @classmethod
    def candidates(cls) -> dict[str, Sequence[Any]]:
        """Map the name of each field that has candidates to those."""
        return {one.name: values for one in fields(cls) if (values := one.metadata["candidates"])}

    @classmethod
    def undeclared(cls) -> list[str]:
        """List the attributes that are meant as options, but would not work as such."""
        stray = [name for name in dir(cls) if isinstance(getattr(cls, name), Field)]
        return stray + [
            option.name
            for option in fields(cls)
            if "help" not in option.metadata or type(option.default) not in (bool, int, float, str)
        ]

    @classmethod
    def pick(cls: type[S], values: Mapping[str, Any]) -> S:
        """Build an instance from `values`, keyed by dashed names, ignoring all other options."""
        given = (name for name in cls.names() if name in values)
        return cls(**{name.replace("-", "_"): values[name] for name in given})


def _checked(option: Field[Any], value: object) -> object:
    """Convert `value` to the option's type, and check it against the choices or limits."""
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
