"""This module joins a speaker's features and environments to the method that adapts to them."""

from __future__ import annotations

from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.compensation.rooms.past import RoomPast
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.corpus.corpus import Speaker
from kaldi_noisecomp.model.digital_silence import LiveFrames
from kaldi_noisecomp.model.features.cmvn import cmvn_stats

from .passes import Pass, Transforms
from .prepared_method import PreparedMethod

_KEPT_VALUES, _SCORED_VALUES = 10_000_000, 50_000_000


class Frames(NamedTuple):
    """This tuple holds what the model's input is made from, for a whole utterance."""

    statics: Array
    """The normalised static features, (frames, dim)."""
    past: Array | None = None
    """In a room, the standardised sound before each frame, (frames, size)."""


class EstimatedSpeaker:
    """An estimated speaker gives the features and adapted models for the passes over a speaker.

    The features are the `stored` ones, unless the method changes them and so their CMVN.
    """

    def __init__(
        self,
        stored: Speaker,
        environments: SpeakerEnvironments,
        prepared: PreparedMethod,
        has_final_features: bool = False,
    ) -> None:
        """Join a speaker to the environments that were estimated for it.

        `has_final_features` says that the caller has already changed the features as the method
        would.
        """
        self._changes_features = prepared.method_class.changes_features and not has_final_features
        self.stored, self.environments, self.prepared = stored, environments, prepared
        self.name, self.lengths = stored.name, environments.lengths
        self.front_end = prepared.model_dir.front_end
        has_states = environments.overall is not None
        self.first_pass = prepared.passes.first
        self.fmllr_pass = prepared.passes.after_fmllr_of(environments)
        """The pass whose models this speaker's fMLLR is estimated against."""
        states = len(environments.by_environment) if has_states else 1

        def fitting_in(values: int) -> int:
            most = values // self.first_pass.system.model.means.size
            return max(1, states if environments.follows_tail else min(states, most))

        self.models_kept = fitting_in(_SCORED_VALUES)
        """How many models a pass keeps to score with: one per noise state, if memory allows."""
        self._model = lru_cache(2 * fitting_in(_KEPT_VALUES))(
            lambda environment, system, warp: prepared.model(environment, Pass(system, warp))
        )
        self._feature_transform = cache(prepared.feature_transform)

    def pass_through(self, fmllr: Array | None, mllr: Array | None = None) -> Pass:
        """Return the pass that scores this speaker through these transforms."""
        chosen = self.first_pass if fmllr is None else self.fmllr_pass
        return chosen._replace(transforms=Transforms(fmllr, mllr))

    def model(self, environment: Environment | None, scoring_pass: Pass) -> AcousticModel:
        """Return the adapted model for one of the speaker's environments, before any MLLR."""
        return self._model(environment, scoring_pass.system, scoring_pass.warp)

    def features(self, key: str) -> Array:
        """Return an utterance's features before CMVN, as the method leaves them, (frames, dim)."""
        features, normalisation = self.stored.features(key), self.stored.normalisation
        if not self._changes_features:
            return features
        changed = np.array(features)
        for start, stop, environment in self.environments.within(key):
            if environment is not None:
                part = self._feature_transform(environment)(
                    normalisation.apply(features[start:stop])
                )
                changed[start:stop] = normalisation.undo(part)
        return changed

    @cached_property
    def cmvn_stats(self) -> Array:
        """Compute the speaker's CMVN statistics from `features`, which the method may change."""
        return cmvn_stats(map(self.features, self.lengths), self.front_end.dim)

    def live(self, key: str) -> LiveFrames:
        """Return the frames of an utterance that the model scores.

        An adapted model skips digital silence. The unadapted one scores all frames, as it would in
        Kaldi.
        """
        is_adapted = self.environments.runs[key][0].environment is not None
        return self.stored.live(key) if is_adapted else LiveFrames.all_of(self.lengths[key])

    def normalised(self, key: str) -> Array:
        """Return an utterance's static features after CMVN, (frames, dim).

        Digital silence is replaced by the nearest live frame, so that it spoils no deltas.
        """
        if not self._changes_features:
            statics = self.stored.normalised(key)
        else:
            statics = self.front_end.cmvn.normalisation(self.cmvn_stats).apply(self.features(key))
        return self.live(key).bridged(statics)

    @cached_property
    def past(self) -> RoomPast | None:
        """Return what moves fMLLR's offset in a room, or None for dry speech."""
        room = self.environments.room
        return RoomPast(self.stored, self.front_end) if room and room.is_compensated else None

    def frames(self, key: str, with_past: bool) -> Frames:
        """Return an utterance's normalised statics, and if asked their past in any room."""
        statics = self.normalised(key)
        return Frames(statics, self.past.of(statics) if with_past and self.past else None)

    def sketch(self) -> EstimatedSpeaker:
        """Return the same speaker with the sketches of the models, which are quick to score."""
        if self.prepared.sketch is self.prepared:
            return self
        return EstimatedSpeaker(self.stored, self.environments, self.prepared.sketch)

    def unadapted(self) -> EstimatedSpeaker:
        """Return the same speaker without environments, so that the clean model scores it."""
        nothing = SpeakerEnvironments.uniform(self.name, self.lengths, None)
        return EstimatedSpeaker(self.stored, nothing, self.prepared)
