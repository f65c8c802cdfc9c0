"""This module turns a pitch track into features, as `process-kaldi-pitch-feats` does."""

from __future__ import annotations

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32

from .config import Processing


def process_pitch(track: Array, options: Processing) -> Array:
    """Turn each frame's NCCF and pitch, (frames, 2), into the columns that `options` asks for."""
    if not len(track):
        return np.zeros((0, len(options.columns)), np.float32)
    nccf, log_pitch = track[:, 0].astype(np.float64).clip(-1, 1), np.log(track[:, 1], dtype="f8")
    usual = _local_mean(log_pitch, _voicing_probability(nccf), options)
    random = np.random.default_rng([options.seed, len(track)])  # so that runs repeat
    noise = options.delta_noise * random.standard_normal(len(track))
    columns = {
        "pov-feature": options.pov_scale * ((1.0001 - nccf) ** 0.15 - 1) + options.pov_offset,
        "normalized-log-pitch": options.pitch_scale * (log_pitch - usual),
        "delta-pitch": options.delta_scale * (_slope(log_pitch, options.delta_window) + noise),
        "raw-log-pitch": log_pitch,
    }
    features = np.column_stack([columns[name] for name in options.columns])
    return as_float32(np.pad(features, ((options.delay, 0), (0, 0)), "edge"))


def _voicing_probability(nccf: Array) -> Array:
    """Return the probability that each frame is voiced, by the curve that the paper fitted."""
    size = np.abs(nccf)
    log_odds = -5.2 + 5.4 * np.exp(7.5 * (size - 1)) + 4.8 * size
    log_odds += 4.2 * np.exp(20 * (size - 1)) - 2 * np.exp(-10 * size)
    return np.asarray(1 / (1 + np.exp(-log_odds)))


def _local_mean(values: Array, weights: Array, options: Processing) -> Array:
    """Return the weighted mean of `values` over the window of normalisation around each frame."""
    frames = np.arange(len(values))
    first = np.maximum(frames - options.left_context, 0)
    end = np.minimum(frames + options.right_context + 1, len(values))
    total, weight = (np.append(0, terms.cumsum()) for terms in (weights * values, weights))
    return np.asarray((total[end] - total[first]) / (weight[end] - weight[first]))


def _slope(values: Array, window: int) -> Array:
    """Return the deltas of `values`, with the first and the last repeated beyond the ends."""
    ramp = np.arange(-window, window + 1.0)
    return np.correlate(np.pad(values, window, "edge"), ramp / (ramp @ ramp))
