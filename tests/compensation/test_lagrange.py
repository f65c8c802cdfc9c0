"""Raut, Nishimoto and Sagayama."""

import numpy as np
import pytest
from paper import F_STAR, SOME, F, assert_close, band_covariance, in_powers, streams
from scipy.interpolate import lagrange

from kaldi_noisecomp import Adapter
from kaldi_noisecomp.compensation.environment.mismatch import log_add
from kaldi_noisecomp.compensation.methods.lagrange import interpolate

pytestmark = pytest.mark.quick

POINTS = {
    "scaled": lambda mean, deviation: mean + np.sqrt(3) * deviation * np.array([-1, 0, 1]),
    "fixed": lambda mean, deviation: mean + np.array([-5, 0, 5]),
    "chebyshev": lambda mean, deviation: (
        mean + 2.5 * deviation * np.cos(np.array([1, 3, 5]) * np.pi / 6)
    ),
}


def parabolas(at, mean, variance, nodes):
    """a, b and c of Eq. 6 for each band, and the mean and variance of z."""
    z_means = F_STAR @ (at.noise_mean - mean - at.channel)
    z_variances = np.diag(band_covariance(variance + at.noise_variance[0]))
    points = [POINTS[nodes](z, np.sqrt(v)) for z, v in zip(z_means, z_variances, strict=True)]
    return (
        np.transpose([lagrange(z, np.log(1 + np.exp(z))).coeffs for z in points]),
        z_means,
        z_variances,
    )


@pytest.mark.parametrize("nodes", POINTS)
def test_equations_5_to_7(nodes, deltas, environment):
    at = in_powers(environment)
    adapted = Adapter(deltas, "lagrange", nodes=nodes).adapt(at)
    for gaussian in SOME:
        mean, variance = streams(deltas.final.model, gaussian)
        (a, b, c), z, z_variance = parabolas(at, mean[0], variance[0], nodes)
        expected = mean[0] + at.channel + F @ (a * (z_variance + z**2) + b * z + c)
        assert_close(adapted.means[gaussian, :13], expected)
    np.testing.assert_array_equal(adapted.variances, deltas.final.model.variances)


def test_variances_are_those_of_the_polynomial(deltas, environment):
    at, random = in_powers(environment), np.random.default_rng(0)
    adapted = Adapter(deltas, "lagrange", update="static", variance_floor=0).adapt(at)
    for gaussian in SOME[:5]:
        mean, variance = streams(deltas.final.model, gaussian)
        (a, b, c), _, _ = parabolas(at, mean[0], variance[0], "scaled")
        x = random.normal(mean[0] + at.channel, np.sqrt(variance[0]), (100_000, 13))
        z = (random.normal(at.noise_mean, np.sqrt(at.noise_variance[0]), x.shape) - x) @ F_STAR.T
        assert_close(
            adapted.variances[gaussian, :13], (x + (a * z**2 + b * z + c) @ F.T).var(axis=0), 0.03
        )


@pytest.mark.parametrize("nodes", POINTS)
def test_figure_3(nodes):
    speech, random = np.linspace(0, 20, 41), np.random.default_rng(0)
    x, n = (
        random.normal(speech, np.sqrt(6), (100_000, 41)),
        random.normal(10, np.sqrt(0.1), (100_000, 1)),
    )
    truth, variance = np.logaddexp(x, n).mean(axis=0), np.array(6.1)
    ours = np.abs(speech + interpolate(10 - speech, variance, nodes).mean(variance) - truth)
    vts, log_max = (
        np.abs(speech + log_add(10 - speech)[0] - truth),
        np.abs(np.maximum(speech, 10) - truth),
    )
    assert ours.max() < 0.3 * vts.max() < 0.3 * log_max.max()
    assert ours.mean() < 0.3 * vts.mean()
