"""A speaker's features and environments, with the method that adapts the model to them."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np

from ..arrays import Array
from ..environment.timeline import SpeakerEnvironments
from ..frontend.cmvn import cmvn_stats
from ..frontend.corpus import Speaker
from .compensator import Compensator


class AdaptedSpeaker:
    """Its features are the `stored` ones, unless the method changes them and so their CMVN."""

    def __init__(
        self, stored: Speaker, environments: SpeakerEnvironments, compensator: Compensator
    ) -> None:
        self.stored, self.environments, self.compensator = stored, environments, compensator
        self.name, self.lengths = stored.name, environments.lengths
        self._method, self.front_end = compensator.method(), compensator.model_dir.front_end
        self._feature_transform = cache(self._method.feature_transform)

    def features(self, key: str) -> Array:
        """Before CMVN, (frames, dim)."""
        features, normalisation = self.stored.features(key), self.stored.normalisation
        if not self._method.changes_features:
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
        return cmvn_stats(map(self.features, self.lengths), self.front_end.dim)

    def normalised(self, key: str) -> Array:
        if not self._method.changes_features:
            return self.stored.normalised(key)
        return self.front_end.cmvn.normalisation(self.cmvn_stats).apply(self.features(key))

    def unadapted(self) -> AdaptedSpeaker:
        """The same speaker before the clean model."""
        nothing = SpeakerEnvironments.single(self.name, self.lengths, None)
        return AdaptedSpeaker(self.stored, nothing, self.compensator)
