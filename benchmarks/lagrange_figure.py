"""Draw Figure 3 of Raut, Nishimoto and Sagayama anew, into the SVG file named as the argument."""

from __future__ import annotations

import sys

import numpy as np
from matplotlib.figure import Figure

from kaldi_noisecomp.compensation.environment.mismatch import log_add
from kaldi_noisecomp.compensation.methods.lagrange import interpolate

NOISE_MEAN, NOISE_VARIANCE, SPEECH_VARIANCE = 10, 0.1, 6


def main(path: str) -> None:
    speech, random = np.linspace(0, 20, 81), np.random.default_rng(0)
    speech_draws, noise_draws = random.standard_normal((2, 200_000, 1))
    truth = np.logaddexp(
        speech + np.sqrt(SPEECH_VARIANCE) * speech_draws,
        NOISE_MEAN + np.sqrt(NOISE_VARIANCE) * noise_draws,
    ).mean(axis=0)
    gap, variance = NOISE_MEAN - speech, np.array(NOISE_VARIANCE + SPEECH_VARIANCE)
    estimates = {
        "Lagrange": speech + interpolate(gap, variance).mean(variance),
        "first-order VTS": speech + log_add(gap)[0],
        "log-max": np.maximum(speech, NOISE_MEAN),
    }
    figure = Figure((8, 3.2), layout="constrained")
    means, errors = figure.subplots(1, 2, sharex=True)
    means.plot(speech[::4], truth[::4], "ko", markersize=3, label="Monte Carlo")
    for name, estimate in estimates.items():
        means.plot(speech, estimate, label=name)
        errors.plot(speech, estimate - truth)
        print(f"{name}: largest error {np.abs(estimate - truth).max():.3f}")
    means.set(xlabel="mean of clean speech", ylabel="mean of noisy speech")
    errors.set(xlabel="mean of clean speech", ylabel="error against Monte Carlo")
    means.legend(frameon=False)
    figure.savefig(path, metadata={"Date": None})


if __name__ == "__main__":
    main(sys.argv[1])
