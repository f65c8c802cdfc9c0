"""Vector Taylor series compensation (Moreno, Raj and Stern; Acero et al.)."""

from __future__ import annotations

from dataclasses import dataclass

from ..environment.mismatch import expected_log_add, log_add
from ..settings import setting
from .block import Block, Response
from .composition import Composition
from .method import MethodOptions


@dataclass(frozen=True)
class VtsOptions(MethodOptions):
    linearisation: str = setting(
        "statistical",
        "average the mismatch function and its slope over the Gaussian, or take them at its mean",
        choices=("statistical", "taylor"),
    )


class Vts(Composition):
    """Vector Taylor series: all means and variances. The most accurate here."""

    Options = VtsOptions
    uses_warp = True

    def respond(self, block: Block) -> Response:
        if self.options.linearisation == "taylor":
            return Response(*log_add(block.gap()))
        return Response(*expected_log_add(block.gap(), block.gap_variance()))
