"""The papers' notation in float64, built from the definitions and not from the package."""

from dataclasses import replace

import numpy as np

BINS, CEPSTRA = 23, 13
F = np.array(
    [
        [
            (1 + 11 * np.sin(np.pi * k / 22))
            * np.sqrt((2 if k else 1) / BINS)
            * np.cos(np.pi * k * (b + 0.5) / BINS)
            for b in range(BINS)
        ]
        for k in range(CEPSTRA)
    ]
)
F_STAR = np.linalg.pinv(F)
SOME = [0, 7, 40, 133, 260, 401, 489]


def in_powers(environment):
    """The papers add powers."""
    return replace(environment, exponent=1.0)


def streams(model, gaussian):
    """Means and variances, each (3, 13): static, delta, delta-delta."""
    return (a[gaussian].astype(float).reshape(3, CEPSTRA) for a in (model.means, model.variances))


def before_and_after(clean, adapted, gaussians=SOME):
    """For each Gaussian: its means and variances, and then the adapted ones."""
    return [(*streams(clean, one), *streams(adapted, one)) for one in gaussians]


def spectrum(cepstrum):
    return np.exp(F_STAR @ np.asarray(cepstrum, float))


def cepstrum(spectrum):
    return F @ np.log(spectrum)


def band_covariance(variances):
    return F_STAR @ np.diag(variances) @ F_STAR.T


def cepstral_variances(covariance):
    return np.diag(F @ covariance @ F.T)


def assert_close(actual, expected, tolerance=2e-3):
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)
