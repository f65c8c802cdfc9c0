"""This module treats a room's tail as a noise that follows the speech, in a few noise states.

docs/rooms.md has the method.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, blocks, evenly
from kaldi_noisecomp.base.constants import rooms as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.timeline import (
    Room,
    SpeakerEnvironments,
    runs_of_labels,
)
from kaldi_noisecomp.compensation.estimation.estimator import NoEstimateError
from kaldi_noisecomp.compensation.sources.estimated import SpeakerEstimate
from kaldi_noisecomp.compensation.sources.observer import Observer
from kaldi_noisecomp.compensation.sources.source import EnvironmentSource
from kaldi_noisecomp.model.corpus.corpus import Speaker
from kaldi_noisecomp.model.gaussians.clustering import group_means, kmeans, nearest
from kaldi_noisecomp.model.gaussians.likelihoods import mixture_likelihoods
from kaldi_noisecomp.model.system import System

from .check import RoomCheck
from .tail import predicted_tail

_FRAMES_AT_ONCE = 4096


class _Fit(NamedTuple):
    """A fit holds tail states, their clusters' centres, and their gain a frame beyond chance."""

    states: list[Environment]
    centres: Array
    gain: float


class TailStates:
    """This source gives a speaker in a room states that follow its tail, if they fit better.

    Any other speaker is left to the source `otherwise`.
    """

    def __init__(
        self,
        otherwise: EnvironmentSource,
        observer: Observer,
        system: System,
        rooms: RoomCheck,
    ) -> None:
        self._otherwise, self._observer, self._rooms = otherwise, observer, rooms
        self._front_end = system.front_end
        self._most_states = tuned.KEPT_VALUES // system.model.means.size

    def environments(self, speaker: Speaker) -> SpeakerEnvironments:
        if (room := self._rooms.room_of(speaker)) and room.is_compensated:
            with suppress(NoEstimateError):
                if followed := self._followed(speaker, room):
                    return followed
            self._rooms.doubt(speaker)
        return self._otherwise.environments(speaker)

    def _followed(self, speaker: Speaker, room: Room) -> SpeakerEnvironments | None:
        """Fit the states and label every frame, or return None if they do not show a room."""
        overall = SpeakerEstimate(self._observer).pooled(speaker)
        states, centres, gain = self._fitted(speaker, room, overall)
        if not self._rooms.is_told and (
            gain < tuned.LEAST_GAIN
            or self._fitted(speaker, room, overall, backward=True).gain
            > tuned.MOST_BACKWARD_SHARE * gain
        ):
            return None
        runs = {}
        for key, length in speaker.lengths.items():
            statics, live = speaker.bridged(key), speaker.live(key).indices()
            parts = [
                nearest(self._noises(room, overall, statics, live[span]), centres)
                for span in blocks(len(live), _FRAMES_AT_ONCE)
            ]
            labels = np.concatenate(parts or [np.zeros(1, np.intp)])
            runs[key] = runs_of_labels(labels, live, length, states)
        return SpeakerEnvironments(speaker.name, runs, overall, follows_tail=True, room=room)

    def _fitted(
        self, speaker: Speaker, room: Room, overall: Environment, backward: bool = False
    ) -> _Fit:
        """Fit states to a sample of the frames. With `backward`, the future predicts the tail."""
        noises, moments = self._sample(speaker, room, overall, backward)
        count = min(len(noises) // tuned.FRAMES_PER_STATE, self._most_states)
        weights = np.ones(len(noises))
        labels = kmeans(
            noises, weights, int(np.clip(count, *tuned.STATE_LIMITS)), tuned.KMEANS_ITERATIONS
        )
        centres = group_means(noises, weights, labels)
        to_features = overall.bands(self._front_end).to_features
        # Pitch is no part of the bands, and keeps the overall noise's mean.
        pitch = overall.noise_mean * ~self._front_end.bands.is_spectral
        starts = [replace(overall, noise_mean=to_features @ one + pitch) for one in centres]
        by_state = [moments[labels == label] for label in range(len(centres))]
        states = self._observer.estimator.refit(starts, by_state, tuned.REFIT_STEPS)
        by_chance = tuned.CHANCE_GAIN_EACH_STATE * len(states) / len(noises)
        return _Fit(states, centres, self._gain(states, by_state, overall) - by_chance)

    def _sample(
        self, speaker: Speaker, room: Room, overall: Environment, backward: bool
    ) -> tuple[Array, Array]:
        """Return the predicted noise and the `frame_moments` of frames from all over a speaker."""
        noises, moments = [], []
        for statics, frames in _even_frames(speaker, tuned.FITTED_FRAMES):
            if backward:
                mirrored = len(statics) - 1 - frames[::-1]
                noises.append(self._noises(room, overall, statics[::-1], mirrored)[::-1])
            else:
                noises.append(self._noises(room, overall, statics, frames))
            streams = self._front_end.context.streams(statics, frames)
            moments.append(self._observer.estimator.moments(streams))
        return np.concatenate(noises), np.concatenate(moments)

    def _noises(self, room: Room, overall: Environment, statics: Array, frames: Indices) -> Array:
        """Return the log band powers of the tail and the steady noise together, (frames, bands)."""
        bands = overall.bands(self._front_end)
        tail = predicted_tail(room, bands, statics, frames, self._front_end.config.frame_shift_ms)
        return np.asarray(np.logaddexp(tail, bands.bands(overall.noise_mean[:, None]).T))

    def _gain(self, states: list[Environment], moments: list[Array], overall: Environment) -> float:
        """Return the log-likelihood a frame that the states add to that of one environment."""
        steady, *rows = self._observer.estimator.rows([overall, *states])
        gains = [
            mixture_likelihoods(state, frames) - mixture_likelihoods(steady, frames)
            for state, frames in zip(rows, moments, strict=True)
        ]
        return float(np.concatenate(gains).mean())


def _even_frames(speaker: Speaker, most: int) -> Iterator[tuple[Array, Indices]]:
    """Yield utterances' statics with some of their live frames, about `most` frames in all."""
    share = min(1, most / max(1, sum(speaker.lengths.values())))
    for key, length in speaker.lengths.items():
        statics = speaker.bridged(key)
        for span in blocks(length, _FRAMES_AT_ONCE):
            live = speaker.live(key).indices(span)
            yield statics, live[evenly(len(live), int(np.ceil(share * len(live))))]
