"""A method, prepared for a model directory."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, as_float32, evenly
from ..composition.digital_silence import with_digital_silence
from ..composition.training_frames import TrainingFrames
from ..composition.update import MethodOptions
from ..constants import noise_states as tuned
from ..environment.environment import Environment
from ..environment.mismatch import gap_between
from ..frontend.model_dir import ModelDir
from ..frontend.system import System
from ..io.kaldi.model import AcousticModel
from ..io.kaldi.model_writer import ModelEncoder, Pieces
from ..methods.method import Method


class Transforms(NamedTuple):
    """A speaker's, fitted to the compensated model. Each is (model dim, model dim + 1)."""

    fmllr: Array | None = None
    mllr: Array | None = None


NO_TRANSFORMS = Transforms()


class PreparedMethod:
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

    def model_for_kaldi(self, environment: Environment, for_fmllr: bool) -> AcousticModel:
        """It has to hear digital silence by itself."""
        system, model = self.system(for_fmllr), self.model(environment, for_fmllr)
        return with_digital_silence(system, model, environment.digital_silence)

    def encode(self, environment: Environment, for_fmllr: bool, encoder: ModelEncoder) -> Pieces:
        if environment.digital_silence is not None:
            model = self.model_for_kaldi(environment, for_fmllr)
            return encoder.for_layout(model).encode(model)
        direct = self.method(for_fmllr).encode(_for_pass(environment, for_fmllr), encoder)
        return direct or encoder.encode(self.model(environment, for_fmllr))

    def with_options(self, options: MethodOptions) -> PreparedMethod:
        return PreparedMethod(self.model_dir, self._method, options, self._training)

    def state_model(self, environment: Environment | None, for_fmllr: bool) -> AcousticModel:
        """For one of a speaker's several noise states."""
        if not (for_fmllr and environment) or environment.warp is None:
            return self.model(environment, for_fmllr)
        return self.method(True).adapt(self._warped_under_noise(environment))

    def _warped_under_noise(self, environment: Environment) -> Environment:
        """One transform cannot fit the speaker under every noise, so a part of the warp stays."""
        assert environment.warp is not None
        bands = environment.bands(self.model_dir.front_end)
        speech = environment.through_channel(self._speech_means)
        gaps = gap_between(bands, environment.noise_mean[:, None], speech, environment.exponent)
        none = np.eye(*environment.warp.shape)
        return replace(environment, warp=none + (gaps > 0).mean() * (environment.warp - none))

    @cached_property
    def _speech_means(self) -> Array:
        """The static means of some Gaussians of speech, (dim, gaussians)."""
        system = self.system()
        speech = np.flatnonzero(~system.is_silence[system.model.gaussian_pdfs])
        some = speech[evenly(len(speech), tuned.WARP_GAUSSIANS)] if len(speech) else slice(None)
        return as_float32(system.stream_gaussians(some).means[0])


def _for_pass(environment: Environment, for_fmllr: bool) -> Environment:
    return replace(environment, warp=None) if for_fmllr else environment
