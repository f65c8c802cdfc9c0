"""This module refines environments by maximum likelihood: EM with a Gauss-Newton M-step.

Several stretches of frames may each have their own noise while sharing what belongs to the
speaker: channel, scale and warp. The noises are eliminated from the normal equations (a Schur
complement), so the cost is linear in their number. Equations are those of docs/methods.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32
from kaldi_noisecomp.base.constants import estimation as tuned
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.model.features.bands import BandMap

from .noise_variance import held_variance, proposed_variances
from .ubm import Counts, Prediction, Ubm


class Free(NamedTuple):
    """This tuple says which of the speaker's parameters may move."""

    channel: bool = False
    scale: bool = False
    warp: bool = False


class _Term(NamedTuple):
    """A term holds parameters θ, (a, b), that move each clean mean by `directions @ θ @ inputs`."""

    directions: Array
    """(dim, a), or one per Gaussian and stream."""
    inputs: Array
    """(gaussians, streams, b)"""
    precision: Array
    """The precision of the prior, (a b, a b)."""
    pull: Array
    """The prior's mean less the present value, (a b,)."""


class _Stretch(NamedTuple):
    """This tuple holds one stretch's part of the normal equations."""

    curvature: Array
    """Jᵀ Λ J for each Gaussian and stream, (gaussians, streams, dim, dim)."""
    gradient: Array
    """Jᵀ Λ (y - mean), (gaussians, streams, dim)."""
    coupling: Array
    """Jᵀ Λ ∂y/∂n of the static stream, (gaussians, dim, dim)."""


def refine(
    ubm: Ubm,
    bands: BandMap,
    environments: Sequence[Environment],
    moments: Sequence[Array],
    iterations: int,
    free: Free,
    variance_anchor: Array | None = None,
    channel_anchor: Array | None = None,
) -> list[Environment]:
    """Raise the objective, Eq. 4, by EM, with one environment per stretch of `frame_moments`.

    Each stretch's noise variance is drawn toward that of all, or to `variance_anchor`. The
    channel's shape is drawn toward where it starts, or to that of `channel_anchor`.
    """
    current = list(environments)
    first_channel = _centred_channel(ubm, current[0]) if channel_anchor is None else channel_anchor
    for iteration in range(iterations):
        terms = _terms(ubm, bands, current[0], first_channel, free)
        predictions = [ubm.predict(bands, environment) for environment in current]
        stride = tuned.EARLY_STRIDE if iteration < iterations - 1 else 1
        counts = [
            ubm.accumulate(prediction, frames, stride if len(frames) > tuned.FEW_FRAMES else 1)
            for prediction, frames in zip(predictions, moments, strict=True)
        ]
        shared, noise_steps = _solve(bands, terms, current, predictions, counts)
        variances = proposed_variances(current, predictions, counts, variance_anchor)
        speaker = _moved_speaker(ubm, bands, current[0], shared)
        variances = [held_variance(ubm, speaker, variance) for variance in variances]
        current = [
            replace(speaker, noise_mean=old.noise_mean + step, noise_variance=variance)
            for old, step, variance in zip(current, noise_steps, variances, strict=True)
        ]
    return current


def _limited(bands: BandMap, step: Array) -> Array:
    """Shorten a step so that it moves no band by more than `LONGEST_STEP`."""
    return step / max(1.0, float(np.abs(bands.to_bands @ step).max()) / tuned.LONGEST_STEP)


def _centred_channel(ubm: Ubm, at: Environment) -> Array:
    """Return how far the channel and the scale together move the mean of all speech, (dim,)."""
    return at.channel if at.scale is None else at.channel + (at.scale - 1) * ubm.centre


def _terms(
    ubm: Ubm, bands: BandMap, at: Environment, first_channel: Array, free: Free
) -> dict[str, _Term]:
    """Return the speaker's free parameters θ by name, with the priors of Eq. 4."""
    streams, dim, size = ubm.means.shape
    identity, terms = np.eye(dim, dtype=np.float32), {}
    scale = np.ones(dim, np.float32) if at.scale is None else at.scale
    centred = ubm.means.transpose(2, 0, 1).copy()
    centred[:, 0] -= ubm.centre
    within = ubm.variances[0] @ ubm.weights
    total = within + ubm.weights @ np.square(centred[:, 0])
    if free.channel:
        prior = tuned.CHANNEL_PRIOR if ubm.is_averaged else tuned.FIRM_CHANNEL_PRIOR
        is_static = np.zeros((size, streams, 1), np.float32)
        is_static[:, 0] = 1
        # The prior holds the channel's shape and leaves its level free.
        shape = identity - np.outer(bands.level, bands.level / within) / (
            bands.level**2 @ (1 / within)
        )
        precision = shape.T * (prior / within) @ shape + np.diag(tuned.LEVEL_PRIOR / within)
        pull = first_channel - _centred_channel(ubm, at)
        terms["channel"] = _Term(identity * bands.is_spectral, is_static, precision, pull)
    if free.scale:
        heard = at.dynamics_through_channel(centred.transpose(1, 2, 0)).transpose(2, 0, 1)
        directions = identity * (heard * bands.is_spectral)[:, :, None, :]
        ones = np.ones((size, streams, 1), np.float32)
        terms["scale"] = _Term(directions, ones, tuned.SCALE_PRIOR * identity, -np.log(scale))
    if free.warp:
        envelope = bands.envelope
        spread = envelope**2 @ total
        precision = np.diag(tuned.WARP_PRIOR * np.outer(1 / spread, spread).ravel())
        change = np.zeros((dim, dim)) if at.warp is None else at.warp[:, :-1] - identity
        pull = -(envelope @ change @ envelope.T).ravel()
        terms["warp"] = _Term(scale[:, None] * envelope.T, centred @ envelope.T, precision, pull)
    return terms


def _solve(
    bands: BandMap,
    terms: dict[str, _Term],
    environments: Sequence[Environment],
    predictions: Sequence[Prediction],
    counts: Sequence[Counts],
) -> tuple[dict[str, Array], list[Array]]:
    """Solve Eq. 7 and 8 for the step of each term, and the limited step of each noise mean."""
    noise_systems, couplings = [], []
    curvature = gradient = np.zeros((), np.float32)
    for environment, prediction, count in zip(environments, predictions, counts, strict=True):
        noise_systems.append(_noise_system(environment, prediction, count))
        if terms:
            stretch = _speech_system(prediction, count)
            curvature, gradient = curvature + stretch.curvature, gradient + stretch.gradient
            couplings.append(
                np.vstack([_couple(term, stretch.coupling) for term in terms.values()])
            )
    if not terms:
        return {}, [_limited(bands, np.linalg.solve(*system)) for system in noise_systems]

    hessian, slope = _shared_system(list(terms.values()), curvature, gradient)
    reduced_hessian, reduced_slope = hessian.copy(), slope.copy()
    for (noise_hessian, noise_slope), coupling in zip(noise_systems, couplings, strict=True):
        eliminated = np.linalg.solve(noise_hessian, coupling.T).T
        reduced_hessian -= eliminated @ coupling.T
        reduced_slope -= eliminated @ noise_slope
    step = np.linalg.solve(reduced_hessian, reduced_slope)
    noise_steps = [
        _limited(bands, np.linalg.solve(noise_hessian, noise_slope - coupling.T @ step))
        for (noise_hessian, noise_slope), coupling in zip(noise_systems, couplings, strict=True)
    ]
    # Solved again, or the channel would make up for a part of the noise's step that is not taken.
    step = np.linalg.solve(hessian, slope - sum(map(np.matmul, couplings, noise_steps)))
    edges = np.cumsum([len(term.pull) for term in terms.values()])[:-1]
    return dict(zip(terms, np.split(step, edges), strict=True)), noise_steps


def _noise_system(at: Environment, prediction: Prediction, count: Counts) -> tuple[Array, Array]:
    """Return one stretch's normal equations for its noise mean, Dₛ and dₛ of Eq. 6."""
    jacobian = prediction.noise_jacobian.reshape(-1, len(at.channel))
    weighted = jacobian.T / prediction.variances[:, 0].ravel()
    hessian = (weighted * np.repeat(count.occupancy, len(at.channel))) @ jacobian
    damping = np.diag(tuned.NOISE_PRIOR / at.noise_variance[0].astype(np.float64))
    return hessian + damping, weighted @ count.errors[:, 0].ravel()


def _speech_system(prediction: Prediction, count: Counts) -> _Stretch:
    """Return what A, a and Bₛ of Eq. 6 sum over Gaussians, before the terms' directions apply."""
    by_noise = prediction.noise_jacobian
    by_speech = np.eye(by_noise.shape[1], dtype=np.float32) - by_noise
    precision = count.occupancy[:, None, None] / prediction.variances
    weighted = by_speech.transpose(0, 2, 1)[:, None] * precision[:, :, None, :]
    gradient = (count.errors / prediction.variances) @ by_speech
    return _Stretch(weighted @ by_speech[:, None], gradient, weighted[:, 0] @ by_noise)


def _project(term: _Term, matrices: Array) -> Array:
    """Return directionsᵀ @ matrices, for (gaussians, streams, dim, k) over the first streams."""
    directions = term.directions
    if directions.ndim > 2:
        directions = directions[:, : matrices.shape[1]]
    return as_float32(directions.swapaxes(-1, -2) @ matrices)


def _sum_over_gaussians(matrices: Array, inputs: Array) -> Array:
    """Contract (g, s, a, k) with (g, s, b) over Gaussians and streams, giving (a, k, b)."""
    return np.tensordot(matrices, inputs[:, : matrices.shape[1]], axes=([0, 1], [0, 1]))


def _couple(term: _Term, coupling: Array) -> Array:
    """Return one term's rows of Bₛ in Eq. 6."""
    summed = _sum_over_gaussians(_project(term, coupling[:, None]), term.inputs)
    return summed.transpose(0, 2, 1).reshape(len(term.pull), -1)


def _shared_system(terms: list[_Term], curvature: Array, gradient: Array) -> tuple[Array, Array]:
    """Return the normal equations of the speaker's parameters, A and a of Eq. 6.

    Each block is a sum of Kronecker products, which is computed as one matrix product.
    """
    rows: list[list[Array]] = []
    slopes = []
    for index, term in enumerate(terms):
        projected = _project(term, curvature)
        row = [rows[earlier][index].T for earlier in range(index)]
        for other in terms[index:]:
            pairs = term.inputs[..., :, None] * other.inputs[..., None, :]
            summed = _sum_over_gaussians(projected @ other.directions, pairs)
            row.append(summed.transpose(0, 2, 1, 3).reshape(len(term.pull), len(other.pull)))
        row[index] = row[index] + term.precision
        rows.append(row)
        from_data = _sum_over_gaussians(_project(term, gradient[..., None]), term.inputs).ravel()
        slopes.append(from_data + term.precision @ term.pull)
    return np.block(rows).astype(np.float64), np.concatenate(slopes).astype(np.float64)


def _moved_speaker(
    ubm: Ubm, bands: BandMap, at: Environment, steps: dict[str, Array]
) -> Environment:
    """Return the environment `at` with its channel, scale and warp moved by `steps`."""
    channel, scale, warp, dim = at.channel, at.scale, at.warp, len(at.channel)
    if "channel" in steps:
        channel = channel + _limited(bands, steps["channel"] * bands.is_spectral)
    if "scale" in steps:
        before = np.ones(dim) if scale is None else scale
        factor = 1 + steps["scale"].clip(*tuned.SCALE_STEP_LIMITS)
        scale = (before * factor).clip(*tuned.SCALE_LIMITS)
        channel = channel - (scale - before) * ubm.centre  # the centre is to stay in place
    if "warp" in steps:
        envelope = bands.envelope
        change = envelope.T @ steps["warp"].reshape(len(envelope), -1) @ envelope
        warp = np.eye(dim, dim + 1) if warp is None else warp
        warp = warp + np.column_stack([change, -change @ ubm.centre])
    return replace(at, channel=channel, scale=scale, warp=warp)
