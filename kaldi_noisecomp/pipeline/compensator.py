"""A method, prepared for a model directory."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ..arrays import Array
from ..composition.training_frames import TrainingFrames
from ..composition.update import MethodOptions
from ..environment.environment import Environment
from ..frontend.model_dir import ModelDir
from ..frontend.system import System
from ..gmm.likelihoods import transformed
from ..io.model import AcousticModel
from ..io.model_writer import ModelEncoder, Pieces
from ..methods.method import Method
from .feature_likelihoods import FeatureLikelihoods


class Transforms(NamedTuple):
    """A speaker's, fitted to the compensated model. Each is (model dim, model dim + 1)."""

    fmllr: Array | None = None
    mllr: Array | None = None


NO_TRANSFORMS = Transforms()


class Compensator:
    """`for_fmllr` selects the model that reads fMLLR features: `final.mdl` of a SAT directory,
    and without the warp, whose work fMLLR does better. Otherwise it is the first pass's.
    """

    def __init__(
        self,
        model_dir: ModelDir,
        method: type[Method],
        options: MethodOptions,
        training: TrainingFrames | None = None,
    ) -> None:
        self.model_dir, self.options = model_dir, options
        self._method, self._training = method, training
        self._prepared: dict[System, Method] = {}
        self._latest: dict[bool, tuple[Environment, AcousticModel]] = {}

    def system(self, for_fmllr: bool = False) -> System:
        return self.model_dir.final if for_fmllr else self.model_dir.first_pass

    def method(self, for_fmllr: bool = False) -> Method:
        system = self.system(for_fmllr)
        if system not in self._prepared:
            self._prepared[system] = self._method(system, self.options, self._training)
        return self._prepared[system]

    def model(self, environment: Environment | None, for_fmllr: bool = False) -> AcousticModel:
        if environment is None:
            return self.system(for_fmllr).model
        if self._latest.get(for_fmllr, (None,))[0] is not environment:
            self._latest.pop(for_fmllr, None)  # free it before its successor is made
            adapted_to = _for_pass(environment, for_fmllr)
            self._latest[for_fmllr] = (environment, self.method(for_fmllr).adapt(adapted_to))
        return self._latest[for_fmllr][1]

    def encode(self, environment: Environment, for_fmllr: bool, encoder: ModelEncoder) -> Pieces:
        direct = self.method(for_fmllr).encode(_for_pass(environment, for_fmllr), encoder)
        return direct or encoder.encode(self.model(environment, for_fmllr))

    def likelihoods(
        self, environment: Environment | None, transforms: Transforms = NO_TRANSFORMS
    ) -> FeatureLikelihoods:
        front_end, (fmllr, mllr) = self.model_dir.front_end, transforms
        if environment is not None and self._method.varies_by_frame and mllr is None:
            return FeatureLikelihoods(
                self.method(fmllr is not None).frame_model(environment), front_end, fmllr
            )
        model = self.model(environment, fmllr is not None)
        if mllr is not None:
            model = model.with_gaussians(transformed(model.means, mllr), model.variances)
        return FeatureLikelihoods(model, front_end, fmllr)

    def with_options(self, options: MethodOptions) -> Compensator:
        return Compensator(self.model_dir, self._method, options, self._training)


def _for_pass(environment: Environment, for_fmllr: bool) -> Environment:
    return replace(environment, warp=None) if for_fmllr else environment
