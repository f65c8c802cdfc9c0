"""This module defines the base classes of all methods, and the method that changes nothing."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, reuse_temporaries
from kaldi_noisecomp.compensation.composition.block import Block, Response
from kaldi_noisecomp.compensation.composition.delta_space import DeltaSpace
from kaldi_noisecomp.compensation.composition.lda_space import LdaSpace
from kaldi_noisecomp.compensation.composition.training_frames import TrainingFrames
from kaldi_noisecomp.compensation.composition.update import MethodOptions, Update, apply_update
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.options import EstimateKind
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.io.kaldi.model_writer import ModelEncoder, Pieces
from kaldi_noisecomp.model.system import System


class FrameModel(NamedTuple):
    """A frame model scores frames with Gaussians whose means move with every frame."""

    base: AcousticModel
    gains: Callable[[Array, Indices, Array], Array]
    """This function takes an utterance's normalised statics, some frame numbers and the model's
    input for them. It returns what to add to the base's log-likelihoods, (gaussians, frames)."""


class Method(ABC):
    """A method is one way to compensate a model's Gaussians for an environment.

    `prepare` does the work that depends on the model alone, and `adapt` does the rest.
    """

    Options: ClassVar[type[MethodOptions]] = MethodOptions
    default_update: ClassVar[str] = "all"
    needs_environment: ClassVar[bool] = True
    needs_training_frames: ClassVar[bool] = False
    uses_warp: ClassVar[bool] = False
    """Whether the method applies the warp. If not, it is given environments without one."""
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
            # To the papers every frame of a spliced window is a static mean, so all of them move.
            self.update = self.update._replace(dynamic_means=True)
        reuse_temporaries()
        self.prepare()

    def prepare(self) -> None:  # noqa: B027 - a method may have nothing to prepare
        """Do the work that depends on the model alone. The constructor calls this once."""

    def expect(self, adaptations: int) -> None:  # noqa: B027 - most have one way to work
        """Tell the method how many adaptations are coming, so that it can choose a kernel."""

    @abstractmethod
    def adapt(self, environment: Environment) -> AcousticModel:
        """Return the model as it would be in `environment`."""

    def updated(self, environment: Environment, means: Array, variances: Array) -> AcousticModel:
        """Return the model with those parts of `means` and `variances` that `--update` names.

        This is for a method that works directly in the model's space.
        """
        floor = self.options.variance_floor
        return apply_update(self.system, self.update, floor, environment, means, variances)

    def encode(self, environment: Environment, encoder: ModelEncoder) -> Pieces | None:
        """Return the adapted model serialised, or None if there is no quicker way than `adapt`."""
        return None

    def operations(self) -> int | None:
        """Return the additions and multiplications in one `adapt`, if the paper counts them."""
        return None

    def frame_model(self, environment: Environment) -> FrameModel:
        """Return the frame-by-frame model that `adapt` only approximates.

        Only a method that `varies_by_frame` implements this.
        """
        raise NotImplementedError

    def feature_transform(self, environment: Environment) -> Callable[[Array], Array]:
        """Return the function to apply to the normalised static test features, (frames, dim).

        Only a method that `changes_features` implements this.
        """
        raise NotImplementedError


class NoAdaptation(Method):
    """This method leaves the model as it is, to serve as the baseline."""

    needs_environment = False

    def adapt(self, environment: Environment) -> AcousticModel:
        return self.system.model


class Composition(Method):
    """A composition is a method that combines each Gaussian with the noise band by band.

    It says how each band responds; a *space* carries that back to the model's parameters.
    Arrays have Gaussians on the last axis and come in blocks that fit the processor's cache.
    """

    def prepare(self) -> None:
        system = self.system
        common = system, self.update, self.options.variance_floor
        self.space = LdaSpace(*common, self.share_order) if system.lifting else DeltaSpace(*common)

    @property
    def share_order(self) -> int | None:
        """Return how many cosines describe the shares for LDA variances, or None for all."""
        return None

    @abstractmethod
    def respond(self, block: Block) -> Response:
        """Return how the noise moves the bands of a block of Gaussians."""

    def heard_in(self, environment: Environment) -> Environment:
        """Return the environment to compose with. PMC overrides this to add its gain."""
        return environment

    def adapt(self, environment: Environment) -> AcousticModel:
        with np.errstate(under="ignore"):
            return self.space.compose(self.heard_in(environment), self.respond)
