"""A pass is one way of scoring a speaker: a model, a use of the warp, and some transforms.

`Passes` is the one place that decides which of these go together.
"""

from __future__ import annotations

from dataclasses import replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32, evenly
from kaldi_noisecomp.base.constants import noise_states as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.mismatch import gap_between
from kaldi_noisecomp.compensation.environment.quiet import is_quiet, without_noise
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.model.directory.model_dir import ModelDir
from kaldi_noisecomp.model.system import System


class WarpUse(Enum):
    """This enum says what a pass does with the warp, the map of means that fits the speaker."""

    KEEP = auto()
    DROP = auto()
    """The papers' methods have no warp, and in steady noise fMLLR does its work better. VTS then
    also leaves out a noise that is no louder than in training."""
    DROP_ALONE = auto()
    """The states of a room or of a stream keep their noise, since a quiet one is only a lull."""
    KEEP_MASKED_SHARE = auto()
    """One fMLLR transform cannot fit the speaker under every noise state. So each state keeps as
    much of the warp as its noise masks of the speech."""


class Transforms(NamedTuple):
    """This tuple holds a speaker's fMLLR and MLLR transforms for the compensated model.

    Each is (model dim, model dim + 1).
    """

    fmllr: Array | None = None
    mllr: Array | None = None


class Pass(NamedTuple):
    """A pass holds all that scoring a speaker needs, beside the features and environments."""

    system: System
    warp: WarpUse
    transforms: Transforms = Transforms()

    @property
    def untransformed(self) -> Pass:
        """Return the pass without its transforms, which serves as a key for its adapted models."""
        return Pass(self.system, self.warp)


class Passes:
    """This class builds the passes that one method makes with one model directory."""

    def __init__(self, model_dir: ModelDir, uses_warp: bool) -> None:
        self._model_dir, self._uses_warp = model_dir, uses_warp
        self.first = Pass(model_dir.first_pass, WarpUse.KEEP if uses_warp else WarpUse.DROP)
        """The pass on features without fMLLR. Under SAT its model is `final.alimdl`."""

    @cached_property
    def have_same_gaussians(self) -> bool:
        """Tell whether the first pass's Gaussians are those of the final model, one for one."""
        first, final = self.first.system.model, self._model_dir.final.model
        return np.array_equal(first.pdf_offsets, final.pdf_offsets)

    def after_fmllr(self, warp: WarpUse = WarpUse.DROP) -> Pass:
        """Return the pass whose model reads fMLLR features, and which fMLLR is estimated for."""
        return Pass(self._model_dir.final, warp if self._uses_warp else WarpUse.DROP)

    def after_fmllr_of(self, environments: SpeakerEnvironments) -> Pass:
        """Return that pass for a speaker with these environments."""
        # In a room the warp has taken on some of the tail's work, which fMLLR does better.
        if environments.follows_tail:
            return self.after_fmllr(WarpUse.DROP_ALONE)
        states = environments.by_environment if environments.overall is not None else ()
        is_steady = all(is_quiet(self.first.system, state) for state in states)
        return self.after_fmllr(WarpUse.DROP if is_steady else WarpUse.KEEP_MASKED_SHARE)

    def for_kaldi(self, for_fmllr: bool) -> Pass:
        """Return the pass whose models `adapt` writes, as `--for-fmllr` chooses it."""
        return self.after_fmllr() if for_fmllr else self.first

    def of_a_run(self, with_fmllr: bool) -> list[Pass]:
        """Return a pass for each model that a run with or without fMLLR will adapt."""
        return [self.first, self.after_fmllr()] if with_fmllr else [self.first]

    def leaves_out_noise(self, scoring_pass: Pass, environment: Environment) -> bool:
        """Tell whether a pass leaves a quiet noise to fMLLR. The papers' methods never do."""
        follows_fmllr = self._uses_warp and scoring_pass.warp is WarpUse.DROP
        return follows_fmllr and is_quiet(self.first.system, environment)

    def environment_in(self, scoring_pass: Pass, environment: Environment) -> Environment:
        """Return the environment with as much of its warp and its noise as the pass keeps."""
        if self.leaves_out_noise(scoring_pass, environment):
            return replace(without_noise(self.first.system, environment), warp=None)
        if environment.warp is None or scoring_pass.warp is WarpUse.KEEP:
            return environment
        if scoring_pass.warp is not WarpUse.KEEP_MASKED_SHARE:
            return replace(environment, warp=None)
        bands = environment.bands(self._model_dir.front_end)
        speech = environment.through_channel(self._speech_means)
        gaps = gap_between(bands, environment.noise_mean[:, None], speech, environment.exponent)
        identity, masked_share = np.eye(*environment.warp.shape), (gaps > 0).mean()
        return replace(environment, warp=identity + masked_share * (environment.warp - identity))

    @cached_property
    def _speech_means(self) -> Array:
        """Return the static means of a sample of the speech Gaussians, (dim, gaussians)."""
        system = self.first.system
        speech = np.flatnonzero(~system.is_silence[system.model.gaussian_pdfs])
        some = speech[evenly(len(speech), tuned.WARP_GAUSSIANS)] if len(speech) else slice(None)
        return as_float32(system.stream_gaussians(some).means[0])
