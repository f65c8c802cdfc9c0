"""This module chooses a stream's noise state step by step, and makes one when a new noise comes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, run_starts
from kaldi_noisecomp.base.constants import live as tuned
from kaldi_noisecomp.base.constants import noise_states
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.estimation.estimator import Estimator
from kaldi_noisecomp.compensation.estimation.segmentation import best_states, path_score
from kaldi_noisecomp.model.features.cmvn import Normalisation
from kaldi_noisecomp.model.gaussians.likelihoods import likelihood_rows, mixture_likelihoods

from .follower import Conditions
from .memory import Memory


class Gaussians(NamedTuple):
    """This tuple holds the UBM in an environment before CMVN, each (gaussians, streams, dim)."""

    means: Array
    variances: Array

    def divergence(self, other: Gaussians, weights: Array) -> float:
        """Return the mean Kullback-Leibler divergence of each Gaussian from that of `other`."""
        ratios = self.variances / other.variances
        each = np.square(self.means - other.means) / other.variances + ratios - 1 - np.log(ratios)
        return float(weights @ each.sum(axis=(1, 2))) / 2


class Served(NamedTuple):
    environment: Environment
    gaussians: Gaussians


@dataclass
class State:
    """A state is one remembered noise.

    Attributes:
        gaussians: The UBM in the environment.
        rows: Its `likelihood_rows`.
        heard: How many frames it has had.
        fitted: How many it had when it was last estimated, or 0 while it is a guess.
        last_step: The step in which it was last in use.
        served: The estimate that frames were last scored with.
        scores: The log-likelihood of each recent step.
    """

    environment: Environment
    gaussians: Gaussians
    rows: Array
    heard: int
    fitted: int
    last_step: int
    served: Served | None = None
    scores: dict[int, float] = field(default_factory=dict)

    @property
    def is_stale(self) -> bool:
        return self.heard - self.fitted >= min(tuned.NOISE_GROWTH * self.fitted, tuned.MOST_WAIT)


class States:
    """This class holds the noise states by number, and labels the memory's latest frames."""

    def __init__(self, estimator: Estimator, memory: Memory) -> None:
        self._estimator, self._memory = estimator, memory
        self.known: dict[int, State] = {}
        self.current = 0

    def put(self, number: int, environment: Environment, step: int) -> None:
        """Give a state a new estimate, or make the state."""
        old = self.known.get(number)
        heard = old.heard if old else len(self._memory.of_state(number))
        ubm, normalisation = self._estimator.ubm, _normalisation(environment)
        means, variances, _ = ubm.predict(environment.bands(self._estimator.front_end), environment)
        rows = likelihood_rows(ubm.weights, means, variances)
        gaussians = Gaussians(means * normalisation.scale, variances * normalisation.scale**2)
        gaussians.means[:, 0] += normalisation.offset
        last_step, served = (old.last_step, old.served) if old else (step, None)
        self.known[number] = State(environment, gaussians, rows, heard, heard, last_step, served)
        if len(self.known) > tuned.MOST_STATES:
            unused = min(self.known, key=lambda other: self.known[other].last_step)
            del self.known[unused]
            self._memory.keep(self._memory.tags["state"] != unused)

    def unused_number(self) -> int:
        return max(self.known, default=self.current) + 1

    def conditions(self, step: int) -> Conditions:
        """Return the conditions of a recent step.

        Adapting the model takes most of a stream's time, so an estimate serves until a later one
        differs enough.
        """
        number = next(iter(self._memory.tags["state"][self._memory.since(step)]), self.current)
        state, weights = self.known[number], self._estimator.ubm.weights
        if not state.served or (
            state.served.gaussians is not state.gaussians
            and state.gaussians.divergence(state.served.gaussians, weights)
            > tuned.TOLERATED_DIVERGENCE
        ):
            state.served = Served(state.environment, state.gaussians)
        environment = state.served.environment
        is_rough = len(self.known) > 1 and state.heard < tuned.ROUGH_FRAMES
        return Conditions(_normalisation(environment), environment, int(number), is_rough)

    def choose(self, step: int, first_step: int) -> None:
        """Label the steps up to `step` by Viterbi, but none before `first_step`.

        The state before `first_step` has no bearing on them.
        """
        memory, numbers = self._memory, list(self.known)
        recent = memory.since(max(step + 1 - tuned.RECENT_STEPS, first_step))
        starts = run_starts(memory.tags["step"][recent])
        steps = memory.tags["step"][recent][starts]
        streams = memory.normalised(recent, _normalisation(self.known[self.current].environment))
        moments = self._estimator.moments(streams)
        scores = np.array([_scores(self.known[n], steps, starts, moments) for n in numbers]).T
        if recent.start and memory.tags["step"][recent.start - 1] >= first_step:
            scores[0] += tuned.SWITCH_COST * np.equal(
                numbers, memory.tags["state"][recent.start - 1]
            )
        path, born = _best_path(scores), None
        probed = tuned.PROBED_STEPS[step % len(tuned.PROBED_STEPS)]
        if step + 1 - first_step in tuned.PROBED_AT_CUT:
            probed = len(steps)
        if 0 < probed <= len(steps):
            usual = self.known[numbers[path[-1]]].environment
            candidate = self._candidate(usual, streams[starts[-probed] :, 0])
            likelihoods = mixture_likelihoods(self._estimator.rows([candidate])[0], moments)
            better = _path_with(np.add.reduceat(likelihoods, starts), scores, path)
            if better is not None:
                path, born = better, candidate
                numbers.append(self.unused_number())
        chosen = np.array(numbers)[path]
        memory.tags["state"][recent] = chosen.repeat(np.diff([*starts, len(streams)]))
        for number in self.known.keys() & set(chosen.tolist()):
            self.known[number].last_step = step - (number != chosen[-1])
        self.current = int(chosen[-1])
        if born:
            self.put(self.current, born, step + 1)
            self.known[self.current].fitted = 0

    def _candidate(self, usual: Environment, statics: Array) -> Environment:
        """Return `usual` with the noise that the quietest of `statics`, (frames, dim), suggest."""
        levels = statics @ usual.bands(self._estimator.front_end).level_weights
        quiet = np.argsort(levels)[: max(1, int(noise_states.QUIET_SHARE * len(levels)))]
        return replace(usual, noise_mean=statics[quiet].mean(axis=0))


def _normalisation(environment: Environment) -> Normalisation:
    assert environment.normalisation is not None
    return environment.normalisation


def _scores(state: State, steps: Indices, starts: Indices, moments: Array) -> list[float]:
    """Return the log-likelihood of each of `steps`, whose frames in `moments` have these starts."""
    names = steps.tolist()
    first = next((place for place, name in enumerate(names) if name not in state.scores), None)
    if first is not None:
        likelihoods = mixture_likelihoods(state.rows, moments[starts[first] :])
        new = np.add.reduceat(likelihoods, starts[first:] - starts[first]).tolist()
        known = [state.scores[name] for name in names[:first]]
        state.scores = dict(zip(names, known + new, strict=True))
    return [state.scores[name] for name in names]


def _best_path(scores: Array) -> Indices:
    """Return each step's state. Mostly one state leads by so much that no switch could pay."""
    leader = scores.sum(axis=0).argmax()
    if (scores.max(axis=1) - scores[:, leader]).sum() < tuned.SWITCH_COST:
        return np.full(len(scores), leader)
    return best_states([scores], tuned.SWITCH_COST)[0]


def _path_with(candidate: Array, scores: Array, path: Indices) -> Indices | None:
    """Return the best path with one more state, if it ends in that and repays the state's cost."""
    gains = candidate - scores[np.arange(len(path)), path]
    if gains.clip(0).sum() < tuned.BIRTH_COST:
        return None
    widened = np.column_stack([scores, candidate])
    better = _best_path(widened)
    gain = path_score(widened, better, tuned.SWITCH_COST) - path_score(
        scores, path, tuned.SWITCH_COST
    )
    return better if gain > tuned.BIRTH_COST and better[-1] == scores.shape[1] else None
