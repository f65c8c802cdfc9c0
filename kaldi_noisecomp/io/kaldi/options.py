"""This module reads Kaldi's option files: `mfcc.conf`, `cmvn_opts`, `delta_opts`, `splice_opts`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.text import Line, fields, read_lines

_TRUE, _FALSE = ("true", "t", "1", ""), ("false", "f", "0")


@dataclass(frozen=True)
class KaldiOptions:
    """KaldiOptions holds a file's options by normalised name, such as `sample-frequency`.

    Where a name is given twice, the last value wins.
    """

    lines: dict[str, Line] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.lines

    def text(self, name: str, default: str) -> str:
        return self.lines[name].value if name in self else default

    def flag(self, name: str, default: bool) -> bool:
        value = self.text(name, str(default)).lower()
        if value not in _TRUE + _FALSE:
            raise self.invalid(name, "true or false")
        return value in _TRUE

    def integer(self, name: str, default: int, low: int, high: int) -> int:
        value = self.text(name, str(default))
        if not re.fullmatch("[+-]?[0-9]{1,9}", value) or not low <= int(value) <= high:
            raise self.invalid(name, f"a whole number from {low} to {high}")
        return int(value)

    def number(self, name: str, default: float, low: float, high: float) -> float:
        try:
            value = float(self.text(name, str(default)))
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise self.invalid(name, f"a number from {low:g} to {high:g}")
        return value

    def invalid(self, name: str, expected: str) -> NoiseCompError:
        """Return an error that shows an option's place and value, and what is `expected`."""
        line = self.lines[name]
        return NoiseCompError(f"{line.place}: --{name} is '{line.value}'; write {expected}.")


def read_options(path: Path) -> KaldiOptions:
    """Read `--name=value` options, one or several to a line, with `#` comments."""
    options = {}
    for line in read_lines(path):
        uncommented = re.sub(r"(?<==)[ \t]+(?!--)", "", line.value.partition("#")[0])
        for word in fields(uncommented):
            name, _, value = word.partition("=")
            if not name.startswith("--") or name == "--":
                raise NoiseCompError(
                    f"{line.place}: '{word}' is not an option. Write --name=value."
                )
            options[name[2:].replace("_", "-").lower()] = line._replace(value=value)
    return KaldiOptions(options)


def read_options_if_present(path: Path) -> KaldiOptions:
    return read_options(path) if path.exists() or path.is_symlink() else KaldiOptions()
