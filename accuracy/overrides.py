"""This module gives the tuned constants other values for the length of one measurement.

Run as a program, this is `kaldi-noisecomp` with the overrides that the environment names.
"""

from __future__ import annotations

import ast
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

from kaldi_noisecomp.cli.main import console

VARIABLE = "ACCURACY_OVERRIDES"


def parse(override: str) -> tuple[ModuleType, str, object]:
    """Return the module, the name and the value in a text such as `estimation.WARP_PRIOR=300`."""
    target, _, text = override.partition("=")
    stage, _, name = target.partition(".")
    try:
        module = importlib.import_module(f"kaldi_noisecomp.base.constants.{stage}")
        getattr(module, name)
        return module, name, ast.literal_eval(text)
    except (ImportError, AttributeError):
        raise SystemExit(f"kaldi_noisecomp/base/constants has no constant {target}.") from None
    except (ValueError, SyntaxError):
        raise SystemExit(f"'{text}' is no value for {target}; write a Python literal.") from None


@contextmanager
def overridden(overrides: Sequence[str]) -> Iterator[None]:
    """Set the constants, here and in any `kaldi-noisecomp` that a measuring script starts."""
    changes = list(map(parse, overrides))
    before = [(module, name, getattr(module, name)) for module, name, _ in changes]
    os.environ[VARIABLE] = "\n".join(overrides)
    try:
        for module, name, value in changes:
            setattr(module, name, value)
        yield
    finally:
        del os.environ[VARIABLE]
        for module, name, value in before:
            setattr(module, name, value)


if __name__ == "__main__":
    with overridden(os.environ.get(VARIABLE, "").splitlines()):
        sys.exit(console())
