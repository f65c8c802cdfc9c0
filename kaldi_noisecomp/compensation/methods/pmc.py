"""This module holds what the forms of parallel model combination (PMC) share.

All of them model noisy speech as y = log(g exp(x) + exp(n)).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.composition.update import MethodOptions
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.model.features.front_end import FrontEnd

from .method import Composition


@dataclass(frozen=True)
class PmcOptions(MethodOptions):
    """These options are common to all forms of PMC."""

    gain: float = setting(
        1.0, "g: a factor on the speech power, beside the channel", low=1e-6, high=1e6
    )


def with_gain(environment: Environment, front_end: FrontEnd, gain: float) -> Environment:
    """Return `environment` with the papers' gain g added to it, as a flat channel."""
    flat = math.log(gain) * environment.bands(front_end).level
    return replace(environment, channel=environment.channel + flat)


class Pmc(Composition):
    """This base class applies `--gain` for the forms of PMC that work band by band."""

    def heard_in(self, environment: Environment) -> Environment:
        return with_gain(environment, self.system.front_end, self.options.gain)
