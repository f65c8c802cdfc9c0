"""The protocol that every method follows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..arrays import Array, Indices, reuse_temporaries
from ..composition.block import Block, Response
from ..composition.delta_space import DeltaSpace
from ..composition.lda_space import LdaSpace
from ..composition.training_frames import TrainingFrames
from ..composition.update import MethodOptions, Update, apply_update
from ..environment.environment import Environment
from ..environment.options import EstimateKind
from ..frontend.system import System
from ..io.kaldi.model import AcousticModel
from ..io.kaldi.model_writer import ModelEncoder, Pieces


class FrameModel(NamedTuple):
    """Gaussians whose means move with every frame."""

    base: AcousticModel
    gains: Callable[[Array, Indices, Array], Array]
    """Takes an utterance's normalised statics, some frame numbers and the model's input for
    them. Gives what to add to the base's log-likelihoods, (gaussians, frames)."""


class Method(ABC):
    """`prepare` does the work that depends on the model alone; `adapt` the rest."""

    Options: ClassVar[type[MethodOptions]] = MethodOptions
    default_update: ClassVar[str] = "all"
    needs_environment: ClassVar[bool] = True
    needs_training_frames: ClassVar[bool] = False
    uses_warp: ClassVar[bool] = False
    """Without this, the environments that the method is given have no warp."""
    estimate_kind: ClassVar[EstimateKind] = EstimateKind()
    changes_features: ClassVar[bool] = False
    varies_by_frame: ClassVar[bool] = False

    def __init__(
        self, system: System, options: Any = None, training: TrainingFrames | None = None
    ) -> None:
        self.system, self.training = system, training
        self.options: Any = options or self.Options()
        self.update = Update.parse(self.options.update or self.default_update)
        if system.lifting is not None and not self.options.update:
            # Every frame of a spliced window is a static mean to the papers.
            self.update = self.update._replace(dynamic_means=True)
        reuse_temporaries()
        self.prepare()

    def prepare(self) -> None:  # noqa: B027 - a method may have nothing to prepare
        """Called once, by the constructor."""

    def expect(self, adaptations: int) -> None:  # noqa: B027 - most have one way to work
        """A hint of how much work is coming, to choose a kernel by."""

    @abstractmethod
    def adapt(self, environment: Environment) -> AcousticModel:
        """The model as it would be in `environment`."""

    def updated(self, environment: Environment, means: Array, variances: Array) -> AcousticModel:
        """For a method that works in the model's own space: what `--update` keeps of these."""
        floor = self.options.variance_floor
        return apply_update(self.system, self.update, floor, environment, means, variances)

    def encode(self, environment: Environment, encoder: ModelEncoder) -> Pieces | None:
        """The adapted model, serialised, if there is a quicker way to that than `adapt`."""
        return None

    def operations(self) -> int | None:
        """Additions and multiplications for one `adapt`, where the method's paper counts them."""
        return None

    def frame_model(self, environment: Environment) -> FrameModel:
        """For a method that `varies_by_frame`: what `adapt` only approximates."""
        raise NotImplementedError

    def feature_transform(self, environment: Environment) -> Callable[[Array], Array]:
        """For a method that `changes_features`: a map of normalised statics, (frames, dim)."""
        raise NotImplementedError


class NoAdaptation(Method):
    """The model as it is: the baseline."""

    needs_environment = False

    def adapt(self, environment: Environment) -> AcousticModel:
        return self.system.model


class Composition(Method):
    """A method that combines each Gaussian with the noise band by band.

    It says how each band responds; a *space* carries that back to the model's parameters.
    Arrays have Gaussians on the last axis and come in blocks that fit the processor's cache.
    """

    def prepare(self) -> None:
        system = self.system
        common = system, self.update, self.options.variance_floor
        self.space = LdaSpace(*common, self.share_order) if system.lifting else DeltaSpace(*common)

    @property
    def share_order(self) -> int | None:
        """Under LDA, the cosines that describe the shares for the variances; None for all."""
        return None

    @abstractmethod
    def respond(self, block: Block) -> Response:
        """How the noise moves the bands of a block of Gaussians."""

    def heard_in(self, environment: Environment) -> Environment:
        """The environment as this method understands it."""
        return environment

    def adapt(self, environment: Environment) -> AcousticModel:
        with np.errstate(under="ignore"):
            return self.space.compose(self.heard_in(environment), self.respond)
