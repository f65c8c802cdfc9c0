"""This module defines the base classes of all methods, and the method that changes nothing."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, read_only, reuse_temporaries
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.composition.block import Block, Response
from kaldi_noisecomp.compensation.composition.delta_space import DeltaSpace
from kaldi_noisecomp.compensation.composition.lda_space import LdaSpace
from kaldi_noisecomp.compensation.composition.training_frames import TrainingFrames
from kaldi_noisecomp.compensation.composition.update import MethodOptions, Update, apply_update
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.options import EstimateKind
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.io.kaldi.model_writer import ModelEncoder, Pieces
from kaldi_noisecomp.model.features.bands import BandMap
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
    docs/research.md lists the members that are public.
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
    aligning_defaults: ClassVar[Mapping[str, object]] = {}
    """The options, by dashed name, that have another default in `align`."""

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

    @classmethod
    def frames_per_gaussian(cls, options: Any) -> int:
        """Return the most training frames to keep for a Gaussian, if it `needs_training_frames`."""
        raise NotImplementedError

    @cached_property
    def model(self) -> AcousticModel:
        """Return the clean model, whose arrays are read-only."""
        model = self.system.model
        return replace(model, means=read_only(model.means), variances=read_only(model.variances))

    @property
    def static_means(self) -> Array:
        """Return the clean means of the static features, (dim, gaussians), under LDA too."""
        return read_only(self.system.static_means)

    def with_static_means(self, means: Array) -> AcousticModel:
        """Return the model with other static means, (dim, gaussians), and all else as it is."""
        system, projection = self.system, self.system.front_end.projection
        if np.shape(means) != system.static_means.shape:
            raise NoiseCompError(
                f"{type(self).__name__} gave static means of shape {np.shape(means)}, "
                f"not {system.static_means.shape}."
            )
        to_model = projection.matrix if projection else np.eye(system.model.dim)
        change = to_model[:, : len(means)] @ (means - system.static_means)
        return self.model.with_gaussians(self.model.means + change.T, self.model.variances)

    def band_map(self, environment: Environment) -> BandMap:
        """Return the map between static features and log filterbank bands in `environment`."""
        return environment.bands(self.system.front_end)

    def prepare(self) -> None:  # noqa: B027 - a method may have nothing to prepare
        """Do the work that depends on the model alone. The constructor calls this once."""

    def expect(self, adaptations: int) -> None:  # noqa: B027 - most have one way to work
        """Tell the method how many adaptations are coming, so that it can choose a kernel."""

    @abstractmethod
    def adapt(self, environment: Environment) -> AcousticModel:
        """Return the model as it would be in `environment`."""

    def checked(self, adapted: object) -> AcousticModel:
        """Return what `adapt` gave in single precision, or raise an error if it is not valid."""
        name, clean = type(self).__name__, self.system.model
        if not (
            isinstance(adapted, AcousticModel)
            and adapted.means.shape == clean.means.shape
            and np.array_equal(adapted.pdf_offsets, clean.pdf_offsets)
        ):
            raise NoiseCompError(
                f"{name}.adapt must return an AcousticModel with the clean model's Gaussians, "
                "such as self.model.with_gaussians(means, variances)."
            )
        parts = adapted.weights, adapted.means, adapted.variances
        with np.errstate(over="ignore"):
            weights, means, variances = map(as_float32, parts)
        is_finite = all(np.isfinite(part).all() for part in (weights, means, variances))
        if not (is_finite and variances.min() > 0 and weights.min() >= 0):
            raise NoiseCompError(
                f"{name} gave Gaussians with NaN, infinity, or a variance that is not positive."
            )
        return replace(clean, weights=weights, means=means, variances=variances)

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
    def respond(self, block: Block) -> Response | tuple[Array, Array]:
        """Return how the noise moves the bands of a block of Gaussians: the rise and its slope."""

    def _response(self, block: Block) -> Response:
        """Call `respond`, and check the plain pair that a method from outside returns."""
        if isinstance(found := self.respond(block), Response):
            return found
        shape = len(block.statics), block.tables.bands.num_bands, block.statics.shape[-1]
        if not isinstance(found, tuple) or list(map(np.shape, found)) != [shape, shape]:
            raise NoiseCompError(
                f"{type(self).__name__}.respond must return (rise, share), each of the shape of "
                f"block.gap(), {shape}."
            )
        return Response(*map(as_float32, found))

    def heard_in(self, environment: Environment) -> Environment:
        """Return the environment to compose with. PMC overrides this to add its gain."""
        return environment

    def adapt(self, environment: Environment) -> AcousticModel:
        with np.errstate(under="ignore"):
            return self.space.compose(self.heard_in(environment), self._response)
