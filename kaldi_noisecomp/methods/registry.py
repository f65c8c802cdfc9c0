"""The methods by name."""

from __future__ import annotations

from ..errors import unknown_name
from .alpha_jacobian import AlphaJacobian
from .data_driven import DataDriven
from .data_driven_both import DataDrivenBoth
from .dynamic_jacobian import DynamicJacobian
from .fast_pmc import PMC_FORMS, FastPmc
from .jacobian import Jacobian
from .lagrange import Lagrange
from .method import Method, NoAdaptation
from .shrink import Shrink
from .vts import Vts

METHODS: dict[str, type[Method]] = {
    "none": NoAdaptation,
    "vts": Vts,
    **PMC_FORMS,
    "fast-pmc": FastPmc,
    "jacobian": Jacobian,
    "alpha-jacobian": AlphaJacobian,
    "dynamic-jacobian": DynamicJacobian,
    "lagrange": Lagrange,
    "shrink": Shrink,
    "data-driven": DataDriven,
    "data-driven-both": DataDrivenBoth,
}


def method_named(name: str) -> type[Method]:
    if name not in METHODS:
        raise unknown_name("method", name, METHODS)
    return METHODS[name]
