"""This module maps the names that `--method` takes to the classes of the methods."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from kaldi_noisecomp.base.errors import unknown_name

from .outside import checked_class, code_marks, installed_methods, load_method

if TYPE_CHECKING:
    from .method import Method

_CLASSES = {
    "none": "method.NoAdaptation",
    "vts": "vts.Vts",
    "pmc-logadd": "pmc_logadd.PmcLogAdd",
    "pmc-lognormal": "pmc_lognormal.PmcLogNormal",
    "pmc-integration": "pmc_integration.PmcIntegration",
    "pmc-sampled": "pmc_sampled.PmcSampled",
    "fast-pmc": "fast_pmc.FastPmc",
    "jacobian": "jacobian.Jacobian",
    "alpha-jacobian": "alpha_jacobian.AlphaJacobian",
    "dynamic-jacobian": "dynamic_jacobian.DynamicJacobian",
    "lagrange": "lagrange.Lagrange",
    "shrink": "shrink.Shrink",
    "data-driven": "data_driven.DataDriven",
    "data-driven-both": "data_driven_both.DataDrivenBoth",
}


class _Registry(Mapping[str, "type[Method]"]):
    """This mapping imports a method only when it is looked up, so listing the names is quick."""

    def __getitem__(self, name: str) -> type[Method]:
        module, _, class_name = _CLASSES[name].partition(".")
        method: type[Method] = getattr(
            importlib.import_module(f".{module}", __package__), class_name
        )
        return method

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in _CLASSES

    def __iter__(self) -> Iterator[str]:
        return iter(_CLASSES)

    def __len__(self) -> int:
        return len(_CLASSES)


METHODS = _Registry()
"""Our own methods."""
DEFAULT_METHOD = "vts"


def method_named(given: object) -> type[Method]:
    """Return the method that is `given` by our name, an entry point, `module:Class` or a class."""
    name = name_of(given)
    if isinstance(given, type):
        return checked_class(name, given)
    if name in _CLASSES:
        return METHODS[name]
    if ":" in name:
        return load_method(name, name)
    if name not in (installed := installed_methods()):
        raise unknown_name("method", name, [*_CLASSES, *installed])
    return load_method(name, installed[name])


def name_of(given: object) -> str:
    """Return the name of a method as it was `given`, which for a class is `module:Class`."""
    return f"{given.__module__}:{given.__qualname__}" if isinstance(given, type) else str(given)


def code_basis(given: object) -> object:
    """Return what stands for a method's code in the key of a stored result, or None if nothing can.

    A class that a program hands over may have been made or changed while it ran.
    """
    if isinstance(given, type):
        return None
    return given if given in METHODS else code_marks(method_named(given)) or None


def option_takers(*further: object) -> dict[str, list[str]]:
    """Map each option of our methods, and of `further` ones, to the methods that take it."""
    takers: dict[str, list[str]] = {}
    for given in dict.fromkeys(
        [*METHODS, *(one for one in further if isinstance(one, str | type))]
    ):
        options = method_named(given).Options
        for name in options.names() + ["dev-data"] * bool(options.candidates()):
            takers.setdefault(name, []).append(name_of(given))
    return takers
