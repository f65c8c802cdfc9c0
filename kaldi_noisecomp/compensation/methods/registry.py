"""This module maps the names that `--method` takes to the classes of the methods."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from kaldi_noisecomp.base.errors import unknown_name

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

    def __iter__(self) -> Iterator[str]:
        return iter(_CLASSES)

    def __len__(self) -> int:
        return len(_CLASSES)


METHODS = _Registry()


def method_named(name: str) -> type[Method]:
    if name not in _CLASSES:
        raise unknown_name("method", name, _CLASSES)
    return METHODS[name]
