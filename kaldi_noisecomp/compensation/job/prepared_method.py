"""This module prepares a method for a model directory, and makes the models of each pass."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.compensation.composition.training_frames import TrainingFrames
from kaldi_noisecomp.compensation.composition.update import MethodOptions
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.methods.method import FrameModel, Method
from kaldi_noisecomp.compensation.methods.outside import is_ours
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.io.kaldi.model_writer import ModelEncoder, Pieces
from kaldi_noisecomp.model.digital_silence import add_gaussians
from kaldi_noisecomp.model.directory.model_dir import ModelDir
from kaldi_noisecomp.model.system import System

from .passes import Pass, Passes


class PreparedMethod:
    """A prepared method makes an adapted model from an environment and a pass.

    It knows nothing of speakers. The method is prepared once for each of the directory's models,
    when a pass first needs it.
    """

    def __init__(
        self,
        model_dir: ModelDir,
        method_class: type[Method],
        options: MethodOptions,
        training: TrainingFrames | None = None,
        expected: int = 0,
    ) -> None:
        self.model_dir, self.method_class, self.options = model_dir, method_class, options
        self.passes = Passes(model_dir, method_class.uses_warp)
        self.training, self._expected = training, expected
        self._methods: dict[System, Method] = {}
        self._latest: dict[Pass, tuple[Environment, AcousticModel]] = {}

    def with_options(self, options: MethodOptions) -> PreparedMethod:
        return PreparedMethod(self.model_dir, self.method_class, options, self.training)

    def expecting(self, adaptations: int) -> PreparedMethod:
        """Return a twin that prepares each model for so many adaptations."""
        return PreparedMethod(
            self.model_dir, self.method_class, self.options, self.training, adaptations
        )

    @cached_property
    def sketch(self) -> PreparedMethod:
        """Return the method as prepared for the models' sketches.

        A method that works with each Gaussian's own training frames, or that moves the Gaussians
        with every frame, stays with the whole models.
        """
        if self.method_class.needs_training_frames or self.method_class.varies_by_frame:
            return self
        sketches = self.model_dir.sketch()
        return PreparedMethod(sketches, self.method_class, self.options, None, self._expected)

    def method(self, scoring_pass: Pass | None = None) -> Method:
        """Return the method as prepared for the model of a pass, by default the first pass."""
        system = (scoring_pass or self.passes.first).system
        if system not in self._methods:
            self._methods[system] = self.method_class(system, self.options, self.training)
            self._methods[system].expect(self._expected)
        return self._methods[system]

    def model(self, environment: Environment | None, scoring_pass: Pass) -> AcousticModel:
        """Return the adapted model before any MLLR, or the clean one if there is no environment.

        The latest model of each pass is kept, as under `--per global` all speakers share it.
        """
        if environment is None:
            return scoring_pass.system.model
        key = scoring_pass.untransformed
        if self._latest.get(key, (None,))[0] is not environment:
            self._latest.pop(key, None)  # free it before its successor is made
            adapted_to = self.passes.environment_in(scoring_pass, environment)
            method = self.method(scoring_pass)
            model = method.adapt(adapted_to)
            self._latest[key] = (
                environment,
                model if is_ours(type(method)) else method.checked(model),
            )
        return self._latest[key][1]

    def frame_model(self, environment: Environment, scoring_pass: Pass) -> FrameModel:
        """Return the exact model of a method whose Gaussians move with every frame."""
        adapted_to = self.passes.environment_in(scoring_pass, environment)
        return self.method(scoring_pass).frame_model(adapted_to)

    def feature_transform(self, environment: Environment) -> Callable[[Array], Array]:
        """Return the function by which the method changes normalised statics, (frames, dim)."""
        adapted_to = self.passes.environment_in(self.passes.first, environment)
        return self.method().feature_transform(adapted_to)

    def model_for_kaldi(self, environment: Environment, scoring_pass: Pass) -> AcousticModel:
        """Return the adapted model, with extra Gaussians for any digital silence.

        Kaldi's decoders need those, because they do not detect such frames as we do.
        """
        model = self.model(environment, scoring_pass)
        return add_gaussians(model, scoring_pass.system.is_pause, environment.digital_silence)

    def encode(self, environment: Environment, scoring_pass: Pass, encoder: ModelEncoder) -> Pieces:
        """Return the bytes of `model_for_kaldi`, by the method's shortcut where it has one."""
        if environment.digital_silence is not None:
            model = self.model_for_kaldi(environment, scoring_pass)
            return encoder.for_layout(model).encode(model)
        adapted_to = self.passes.environment_in(scoring_pass, environment)
        direct = self.method(scoring_pass).encode(adapted_to, encoder)
        return direct or encoder.encode(self.model(environment, scoring_pass))
