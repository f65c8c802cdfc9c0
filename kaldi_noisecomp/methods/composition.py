"""What the methods that combine a Gaussian with the noise band by band have in common.

A method says how each band responds; a *space* carries that back to the model's parameters.
Arrays have Gaussians on the last axis and come in blocks that fit the processor's cache.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from ..environment.environment import Environment
from ..io.model import AcousticModel
from .block import Block, Response
from .delta_space import DeltaSpace
from .lda_space import LdaSpace
from .method import Method


class Composition(Method):
    def prepare(self) -> None:
        space = DeltaSpace if self.system.lifting is None else LdaSpace
        self.space = space(self.system, self.update, self.options.variance_floor)

    @abstractmethod
    def respond(self, block: Block) -> Response:
        """How the noise moves the bands of a block of Gaussians."""

    def heard_in(self, environment: Environment) -> Environment:
        """The environment as this method understands it."""
        return environment if self.uses_warp else replace(environment, warp=None)

    def adapt(self, environment: Environment) -> AcousticModel:
        with np.errstate(under="ignore"):
            return self.space.compose(self.heard_in(environment), self.respond)
