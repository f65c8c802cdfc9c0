"""This module learns a stream's channel slowly and its noises quickly."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import estimation
from kaldi_noisecomp.base.constants import live as tuned
from kaldi_noisecomp.compensation.config import JobConfig
from kaldi_noisecomp.compensation.environment.environment import Environment, FrameSample
from kaldi_noisecomp.compensation.estimation.estimator import Estimator, NoEstimateError
from kaldi_noisecomp.compensation.estimation.observation import Observation
from kaldi_noisecomp.compensation.sources.sampled import with_sample
from kaldi_noisecomp.model.features.bands import DB_PER_LOG_POWER
from kaldi_noisecomp.model.features.cmvn import Normalisation

from .follower import Conditions, Follower
from .states import States

_SAVED_FIELDS = ("channel", "noise_mean", "noise_variance", "scale", "warp")


class NoiseFollower(Follower):
    """This follower estimates environments: one channel and warp, and a few noise states."""

    def __init__(self, estimator: Estimator, config: JobConfig) -> None:
        super().__init__(estimator.front_end)
        options = config.estimation
        self._estimator, self._states = estimator, States(estimator, self.memory)
        self._needs_sample = config.method.needs_training_frames
        self._is_refined = options.refine_iters > 0
        self._has_ml_channel = self._is_refined and options.channel == "ml"
        is_told = options.noise_from == "first"
        shift = self.front_end.config.frame_shift_ms
        self._opening_frames = max(1, round(options.first_ms / shift)) * is_told
        self._has_state_each_utterance = is_told and config.adaptation.track_noise
        self._chooses_states = config.has_noise_states and self._is_refined and not is_told
        self._cut_step = self._opening_step = self._fitted_speech = 0

    def hear(self, streams: Array) -> None:
        step, states = self.steps, self._states
        self.memory.add(streams, step, states.current)
        self.steps += 1
        self._mark_opening()
        if not (len(streams) and states.known):
            return
        states.known[states.current].heard += len(streams)
        if self._chooses_states and self.speech >= tuned.BIRTH_SPEECH:
            states.choose(step, self._cut_step)
        frames = self.memory.since(step)
        self._mark_speech(frames, states.known[states.current].environment)
        self.speech += int(self.memory.tags["is_speech"][frames].sum())

    def learn(self) -> bool:
        current = self._states.known.get(self._states.current)
        is_stale = current is None or current.is_stale
        wanted = min(tuned.GROWTH * self._fitted_speech, tuned.MOST_WAIT)
        is_noise_enough = current and self._is_refined and self.speech >= tuned.BIRTH_SPEECH
        with suppress(NoEstimateError):  # the last estimate stays
            if self.speech - self._fitted_speech > wanted or (is_stale and not is_noise_enough):
                self._estimate_all()
            elif is_stale:
                self._estimate_noise()
            else:
                return False
        return True

    def conditions(self, step: int) -> Conditions:
        return self._states.conditions(step) if self._states.known else super().conditions(step)

    def begin_utterance(self, step: int) -> None:
        states, frames = self._states, self.memory.since(step)
        if self._has_state_each_utterance and states.known:
            before = states.known[states.current].environment
            states.current = self.memory.tags["state"][frames] = states.unused_number()
            states.put(states.current, before, self.steps)
            states.known[states.current].fitted = 0
        self._opening_step = step
        self._mark_opening()

    def cut(self) -> None:
        self._cut_step = self.steps

    def _mark_opening(self) -> None:
        if self.steps - self._opening_step <= self._opening_frames + tuned.RECENT_STEPS:
            opening = self.memory.tags["is_opening"][self.memory.since(self._opening_step)]
            opening[: self._opening_frames] = True

    def _mark_speech(self, frames: slice | Indices, environment: Environment) -> None:
        noise = self.normalisation.undo(environment.noise_mean)
        rises = np.sort((self.memory.streams[frames, 0] - noise) @ self.front_end.bands.to_bands.T)
        decibels = DB_PER_LOG_POWER * rises[:, rises.shape[1] // 2 :].mean(axis=1)
        self.memory.tags["is_speech"][frames] = decibels > tuned.SPEECH_RISE_DB

    def _estimate_noise(self) -> None:
        """Take an EM step on the current state's noise alone."""
        self.memory.forget(self.steps - tuned.RECENT_STEPS)
        number = self._states.current
        if len(frames := self.memory.of_state(number)[-tuned.NOISE_FRAMES :]):
            state = self._states.known[number]
            start = state.environment
            if self._opening_frames and not state.fitted:
                noise = self._observed(frames, self.normalisation).noise
                start = replace(start, noise_mean=noise[:, 0].mean(axis=0))
            moments = self._moments(frames)
            self._put(number, self._estimator.refit_noise(start, moments, 1, start.noise_variance))

    def _estimate_all(self) -> None:
        """Estimate the channel and the warp, together with every noise that has frames."""
        if self._is_mature and (step := self._step_of_new_speaker()) is not None:
            self._restart(step)
        estimate = self._refined if self._is_mature else self._afresh
        self.memory.forget(self.steps - tuned.RECENT_STEPS)
        states, before = self._states, self.normalisation
        every = {
            number: self.memory.of_state(number) for number in states.known or [states.current]
        }
        least = max(estimation.MIN_FRAMES, tuned.JOINT_SHARE * len(self.memory.tags))
        frames = {number: some for number, some in every.items() if len(some) >= least}
        self._fitted_speech = self.speech
        if not frames:
            return
        estimates = dict(zip(frames, estimate(frames), strict=True))
        for number in every.keys() - frames.keys():
            old, shared = states.known[number].environment, next(iter(estimates.values()))
            mean = self.normalisation.apply(before.undo(old.noise_mean))
            variance = old.noise_variance * (before.scale / self.normalisation.scale) ** 2
            estimates[number] = replace(shared, noise_mean=mean, noise_variance=variance)
        for number, environment in estimates.items():
            self._put(number, environment)

    @property
    def _is_mature(self) -> bool:
        """Tell whether the estimates are refined from now on, and the CMVN stays as it is."""
        return self._has_ml_channel and self._fitted_speech >= tuned.YOUNG_SPEECH

    def _refined(self, frames: Mapping[int, Indices]) -> list[Environment]:
        """Take one EM step from the states' estimates. Its prior is that of a fresh estimate."""
        anchor = self.normalisation.apply(self.memory.normalisation(self.front_end.cmvn).offset)
        starts = [self._states.known[number].environment for number in frames]
        return self._estimator.refit(starts, list(map(self._moments, frames.values())), 1, anchor)

    def _afresh(self, frames: Mapping[int, Indices]) -> list[Environment]:
        """Estimate the CMVN and the states as if the memory were a finished recording.

        The warp gets only one EM step, since a second would hold up the stream.
        """
        normalisation = self.memory.normalisation(self.front_end.cmvn)
        seen = [[self._observed(some, normalisation)] for some in frames.values()]
        estimates = self._estimator.estimate(seen, normalisation, may_warp=False)
        self.normalisation = normalisation
        for some, environment in zip(frames.values(), estimates, strict=True):
            self._mark_speech(some, environment)
        self._fitted_speech = self.speech = int(self.memory.tags["is_speech"].sum())
        if self._has_ml_channel and self.speech >= tuned.BIRTH_SPEECH:
            with suppress(NoEstimateError):
                moments = list(map(self._moments, frames.values()))
                return self._estimator.refit(estimates, moments, 1)
        if self.speech >= tuned.LEAST_SPEECH or self._estimator.options.channel == "none":
            return estimates
        return [self._expecting_speech(environment) for environment in estimates]

    def _expecting_speech(self, environment: Environment) -> Environment:
        """Return the environment with a flat channel that puts speech well above the noise."""
        bands = environment.bands(self.front_end)
        level = bands.level_weights @ (environment.noise_mean - self._estimator.ubm.centre)
        channel = (level + tuned.ASSUMED_SNR_DB / DB_PER_LOG_POWER) * bands.level
        return replace(environment, channel=channel, scale=None)

    def _step_of_new_speaker(self) -> int | None:
        """Return the step since which speech has been far louder or softer, if it has been.

        Two stretches in a row must show it, as a burst of noise can pass for one.
        """
        speech, size = np.flatnonzero(self.memory.tags["is_speech"]), tuned.LEVEL_FRAMES
        if len(speech) < 3 * size:
            return None
        level_of = DB_PER_LOG_POWER * self.front_end.bands.level_weights
        stretches = np.split(self.memory.streams[speech, 0] @ level_of, [-2 * size, -size])
        old, *new = (np.quantile(levels, tuned.LOUD_QUANTILE) for levels in stretches)
        if max(min(new) - old, old - max(new)) < tuned.RESTART_DB:
            return None
        return int(self.memory.tags["step"][speech[-2 * size]])

    def _restart(self, step: int) -> None:
        """Forget all that was heard before `step`."""
        self.memory.keep(self.memory.tags["step"] >= step)
        self.memory.tags["state"] = number = self._states.current
        self._states.known = {number: self._states.known[number]}
        self.speech = self._fitted_speech = 0
        self.restarts += 1

    def _put(self, number: int, environment: Environment) -> None:
        if self._needs_sample:
            speech = self._observed(np.arange(len(self.memory.tags)), self.normalisation)
            noise = self._observed(self.memory.of_state(number), self.normalisation)
            environment = with_sample(environment, [speech], [noise])
        self._states.put(number, environment, self.steps)

    def _moments(self, frames: Indices) -> Array:
        return self._estimator.moments(self.memory.normalised(frames, self.normalisation))

    def _observed(self, frames: Indices, normalisation: Normalisation) -> Observation:
        """Observe some frames. Their noise is any opening frames, or else the quietest."""
        streams = self.memory.normalised(frames, normalisation)
        noise = streams[self.memory.tags["is_opening"][frames]]
        if not len(noise):
            levels = self.memory.streams[frames, 0] @ self.front_end.bands.level_weights
            count = max(estimation.MIN_FRAMES, int(estimation.QUIET_SHARE * len(frames)))
            noise = streams[np.sort(np.argsort(levels)[:count])]
        return Observation(streams, noise, FrameSample(streams[:, 0], noise[:, 0]))

    def saved(self) -> dict[str, Array]:
        known = self._states.known
        counts = [(n, state.heard, state.fitted, state.last_step) for n, state in known.items()]
        saved = super().saved() | {
            "states": np.array(counts, np.int64),
            "fitted": np.array([self._states.current, self._fitted_speech]),
        }
        for number, state in known.items():
            values = {name: getattr(state.environment, name) for name in _SAVED_FIELDS}
            if state.environment.sample:
                values |= state.environment.sample._asdict()
            saved |= {f"state_{number}_{n}": one for n, one in values.items() if one is not None}
        return saved

    def restore(self, saved: Mapping[str, Array]) -> None:
        super().restore(saved)
        self._states.current, self._fitted_speech = saved["fitted"].tolist()
        for number, heard, fitted, last_step in saved["states"].tolist():
            prefix = f"state_{number}_"
            sample = [saved[name] for n in FrameSample._fields if (name := prefix + n) in saved]
            fields: dict[str, Any] = {name: saved.get(prefix + name) for name in _SAVED_FIELDS}
            environment = Environment(
                **fields,
                exponent=self._estimator.options.exponent,
                normalisation=self.normalisation,
                sample=FrameSample(*sample) if sample else None,
            )
            environment.check_fits(self.front_end)
            self._states.put(number, environment, last_step)
            self._states.known[number].heard, self._states.known[number].fitted = heard, fitted
