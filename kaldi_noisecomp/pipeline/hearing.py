"""A speaker's features as the adapted models are to hear them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

from ..arrays import Array
from ..frontend.cmvn import cmvn_stats
from ..frontend.corpus import Speaker
from ..methods.method import Method
from .planning import Assignment


class Hearing:
    """The speaker's own features, unless the method changes them; CMVN is then done again."""

    def __init__(self, speaker: Speaker, plan: Sequence[Assignment], method: Method) -> None:
        self.speaker, self.plan, self._method = speaker, plan, method
        self._environments = {key: part.environment for part in plan for key in part.lengths}
        self._transforms: dict[object, Callable[[Array], Array]] = {}

    def features(self, key: str) -> Array:
        """Before CMVN."""
        environment = self._environments[key]
        if environment is None or not self._method.changes_features:
            return self.speaker.features(key)
        if environment not in self._transforms:
            self._transforms[environment] = self._method.feature_transform(environment)
        changed = self._transforms[environment](self.speaker.normalised(key))
        return self.speaker.normalisation.undo(changed)

    @cached_property
    def cmvn_stats(self) -> Array:
        return cmvn_stats(map(self.features, self._environments), self._method.system.front_end.dim)

    def normalised(self, key: str) -> Array:
        if not self._method.changes_features:
            return self.speaker.normalised(key)
        normalisation = self._method.system.front_end.cmvn.normalisation(self.cmvn_stats)
        return normalisation.apply(self.features(key))
