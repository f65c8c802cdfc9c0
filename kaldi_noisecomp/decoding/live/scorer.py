"""This module scores a stream's steps, each with the model adapted to its conditions."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import live as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.job.estimated_speaker import Frames
from kaldi_noisecomp.compensation.job.passes import Pass, WarpUse
from kaldi_noisecomp.compensation.job.prepared_method import PreparedMethod
from kaldi_noisecomp.compensation.live.follower import Conditions
from kaldi_noisecomp.compensation.methods.method import FrameModel
from kaldi_noisecomp.decoding.scoring.feature_likelihoods import FeatureLikelihoods
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.digital_silence import pause_scores
from kaldi_noisecomp.model.features.cmvn import cmvn_stats

from .shared import Shared
from .steps import Step


class Adapted:
    """This class adapts the models to one environment, each when it is first needed."""

    def __init__(
        self, shared: Shared, prepared: PreparedMethod, environment: Environment | None
    ) -> None:
        self._shared, self.prepared, self.environment = shared, prepared, environment
        self._models: dict[Pass, AcousticModel] = {}
        self._likelihoods: dict[Pass, FeatureLikelihoods] = {}
        changes = shared.config.method.changes_features
        self.changed = self._feature_change(environment) if environment and changes else None

    def model(self, scoring_pass: Pass) -> AcousticModel:
        if scoring_pass not in self._models:
            with self._shared.adapting:
                self._models[scoring_pass] = self.prepared.model(self.environment, scoring_pass)
        return self._models[scoring_pass]

    @cached_property
    def sketch(self) -> Adapted | None:
        """Return the same for the models' sketches, or None if these are the sketches."""
        sketch = self._shared.sketch
        return None if self.prepared is sketch else Adapted(self._shared, sketch, self.environment)

    def likelihoods(self, fmllr: Array | None) -> FeatureLikelihoods:
        """Return what scores frames through `fmllr`, or without one as the first pass does."""
        shared, passes = self._shared, self.prepared.passes
        scoring_pass = passes.first if fmllr is None else passes.after_fmllr(WarpUse.DROP_ALONE)
        if scoring_pass not in self._likelihoods:
            model: AcousticModel | FrameModel
            if self.environment and shared.config.method.varies_by_frame:
                with shared.adapting:
                    model = self.prepared.frame_model(self.environment, scoring_pass)
            else:
                model = self.model(scoring_pass)
            self._likelihoods = {scoring_pass: FeatureLikelihoods(model, shared.front_end)}
        self._likelihoods[scoring_pass].fmllr = fmllr
        return self._likelihoods[scoring_pass]

    def _feature_change(self, environment: Environment) -> Callable[[Array], Array]:
        """Return the method's change of normalised statics, with the CMVN that has to follow it."""
        with self._shared.adapting:
            transform = self.prepared.feature_transform(environment)
        assert environment.sample is not None
        front_end = self._shared.front_end
        stats = cmvn_stats([transform(environment.sample.frames)], front_end.dim)
        then = front_end.cmvn.normalisation(stats)
        return lambda statics: then.apply(transform(statics))


class Scored(NamedTuple):
    """This tuple holds a step's log-likelihoods, (frames, pdfs), and what fMLLR needs of it."""

    scores: Array
    statics: Array
    """The step's window after CMVN."""
    step: Step
    adapted: Adapted


class Scorer:
    """A scorer keeps the models of a stream's noise states."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._kept: dict[int, Adapted] = {}

    def scored(self, step: Step, conditions: Conditions, fmllr: Array | None) -> Scored:
        adapted = self._adapted(conditions)
        statics = conditions.normalisation.apply(step.window)
        if adapted.changed:
            statics = adapted.changed(statics)
        is_pause = self._shared.prepared.passes.first.system.is_pause
        scores = next(pause_scores(is_pause, len(step.frames)))
        if step.is_live.any():
            live = step.frames[step.is_live]
            scores[step.is_live] = adapted.likelihoods(fmllr).at(Frames(statics), live)
        return Scored(scores, statics, step, adapted)

    def _adapted(self, conditions: Conditions) -> Adapted:
        shared, adapted = self._shared, self._kept.pop(conditions.state, None)
        prepared = shared.sketch if conditions.is_rough else shared.prepared
        if not adapted or (adapted.prepared, adapted.environment) != (
            prepared,
            conditions.environment,
        ):
            adapted = Adapted(shared, prepared, conditions.environment)
        if len(self._kept) == tuned.MOST_STATES:
            del self._kept[next(iter(self._kept))]  # the least recently used
        self._kept[conditions.state] = adapted
        return adapted
