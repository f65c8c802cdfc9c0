"""This module defines what follows a stream's conditions, and the follower that needs no noise."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import live as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.model.features.cmvn import Normalisation
from kaldi_noisecomp.model.features.front_end import FrontEnd

from .memory import TAG, Memory


class Conditions(NamedTuple):
    """Conditions say how to score a step. Without an environment, the clean model does it."""

    normalisation: Normalisation
    environment: Environment | None = None
    state: int = 0
    """The number of the noise state, whose earlier environments will not come again."""
    is_rough: bool = False
    """Whether the state is so new that it may not last, and will soon be estimated again."""


class Follower:
    """A follower hears a stream's steps, which it numbers, and says how to score each.

    This one follows only the CMVN, over the latest frames. It serves `--method none`.
    """

    def __init__(self, front_end: FrontEnd) -> None:
        self.front_end, self.memory = front_end, Memory(front_end)
        self.normalisation = self.memory.normalisation(front_end.cmvn)
        self.steps = 0
        """How many steps it has heard."""
        self.speech = 0
        """How many frames it has learnt the speaker from."""
        self.restarts = 0
        """How often it has found that someone else is speaking."""

    def hear(self, streams: Array) -> None:
        """Hear the next step: its live frames before CMVN, (frames, streams, dim), if any."""
        self.memory.add(streams, self.steps)
        self.steps, self.speech = self.steps + 1, self.speech + len(streams)

    def learn(self) -> bool:
        """Make any slow estimate that is due, and tell whether there was one."""
        return False

    def conditions(self, step: int) -> Conditions:
        """Return the conditions of a recent step."""
        if len(self.memory.tags) > tuned.MEMORY_FRAMES + tuned.MOST_WAIT:
            self.memory.keep(np.arange(len(self.memory.tags)) >= tuned.MOST_WAIT)
        self.normalisation = self.memory.normalisation(self.front_end.cmvn)
        return Conditions(self.normalisation)

    def loud_frames(self, step: int) -> int:
        """Count the frames from `step` on that are known to stand out from the noise."""
        return int(self.memory.tags["is_speech"][self.memory.since(step)].sum())

    def begin_utterance(self, step: int) -> None:
        """Note that an utterance begins with `step`, which is recent or the next."""

    def cut(self) -> None:
        """Note that the sound breaks off here, so that the next step may be of any noise."""

    def saved(self) -> dict[str, Array]:
        """Return all that has been learnt, as plain arrays by name."""
        tags = {f"frame_{name}": self.memory.tags[name] for name in TAG.names or ()}
        return tags | {
            "frames": self.memory.streams,
            "normalisation": np.array(self.normalisation),
            "counts": np.array([self.steps, self.speech]),
        }

    def restore(self, saved: Mapping[str, Array]) -> None:
        """Take up what `saved` gave, before any step is heard."""
        tags = np.zeros(len(saved["frames"]), TAG)
        for name in TAG.names or ():
            tags[name] = saved[f"frame_{name}"]
        shapes = saved["frames"].shape[1:], saved["normalisation"].shape
        if shapes != (self.memory.streams.shape[1:], (2, self.front_end.dim)):
            raise ValueError("its features have the wrong shape")
        self.memory.extend(saved["frames"], tags)
        self.normalisation = Normalisation(*saved["normalisation"])
        self.steps, self.speech = saved["counts"].tolist()
