"""This module loads other people's methods, by an entry point or as `module:Class`."""

from __future__ import annotations

import importlib
import os
import sys
from functools import cache, reduce
from pathlib import Path
from typing import TYPE_CHECKING

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.checksums import checksum

if TYPE_CHECKING:
    from .method import Method

ENTRY_POINTS = "kaldi_noisecomp.methods"
_OUR_PACKAGE = __name__.partition(".")[0]


def installed_methods() -> dict[str, str]:
    """Map the name of each installed package's method to its `module:Class`. Nothing is loaded."""
    from importlib.metadata import entry_points

    return {entry.name: entry.value for entry in entry_points(group=ENTRY_POINTS)}


def load_method(name: str, target: str) -> type[Method]:
    """Import the class at `module:Class`. The working directory is searched last for the module."""
    module, _, attributes = (part.strip() for part in target.partition(":"))
    if "/" in module or module.endswith(".py"):
        dotted = module.removesuffix(".py").removeprefix("./").replace("/", ".")
        example = "" if dotted.startswith(".") else f", as in {dotted}:{attributes}"
        raise NoiseCompError(f"--method {name} names a file. Name the module{example}.")
    path = sys.path
    sys.path = [*path, os.getcwd()]
    try:
        importlib.invalidate_caches()
        found = reduce(getattr, attributes.split("."), importlib.import_module(module))
    except Exception as error:
        raise NoiseCompError(
            f"--method {name} cannot be loaded: {type(error).__name__}: {error}"
        ) from error
    finally:
        sys.path = path
    return checked_class(name, found)


def checked_class(name: str, found: object) -> type[Method]:
    """Return `found` if it is a complete method, or raise an error that says what it lacks."""
    from kaldi_noisecomp.compensation.composition.update import MethodOptions

    from .method import Method

    if not (isinstance(found, type) and issubclass(found, Method)):
        raise NoiseCompError(
            f"--method {name} is no subclass of kaldi_noisecomp.Method or Composition."
        )
    if missing := sorted(found.__abstractmethods__):
        raise NoiseCompError(f"--method {name} does not define {' or '.join(missing)}. Add that.")
    if not (isinstance(found.Options, type) and issubclass(found.Options, MethodOptions)):
        raise NoiseCompError(f"the Options of --method {name} are no subclass of MethodOptions.")
    if undeclared := found.Options.undeclared():
        raise NoiseCompError(
            f"--method {name} has the option '{undeclared[0]}', which must be made by setting() "
            "with a bool, int, float or str, in a class under @dataclass(frozen=True)."
        )
    return found


def is_ours(method: type) -> bool:
    return method.__module__.partition(".")[0] == _OUR_PACKAGE


@cache
def code_marks(method: type[Method]) -> dict[str, str | None]:
    """Return the checksum of each Python file that a method from outside may be made of.

    Those are the files of its package, or else those beside its module, and the same for its bases.
    """
    files: set[Path] = set()
    for owner in method.__mro__:
        top = owner.__module__.partition(".")[0]
        if is_ours(owner) or top in sys.stdlib_module_names:
            continue
        module = sys.modules.get(top)
        for folder in getattr(module, "__path__", ()):
            files.update(Path(folder).rglob("*.py"))
        if file := getattr(module, "__file__", None):
            files.update([Path(file), *Path(file).parent.glob("*.py")])
    return {str(file): checksum(file) for file in sorted(files)}
