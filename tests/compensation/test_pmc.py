"""The four forms of PMC, and Komori et al.'s fast PMC."""

from dataclasses import replace

import numpy as np
import pytest
from paper import (
    F_STAR,
    SOME,
    F,
    assert_close,
    band_covariance,
    before_and_after,
    cepstral_variances,
    cepstrum,
    in_powers,
    spectrum,
)

from kaldi_noisecomp import Adapter


@pytest.fixture
def at(environment):
    return in_powers(environment)


@pytest.mark.parametrize(("options", "combine"), [({}, np.add), ({"log_max": True}, np.maximum)])
def test_log_add_and_log_max(options, combine, deltas, at):
    model, adapted = deltas.final.model, Adapter(deltas, "pmc-logadd", gain=2, **options).adapt(at)
    for gaussian in SOME:
        speech = spectrum(model.means[gaussian, :13] + at.channel)
        assert_close(
            adapted.means[gaussian, :13], cepstrum(combine(2 * speech, spectrum(at.noise_mean)))
        )
    np.testing.assert_array_equal(adapted.means[:, 13:], model.means[:, 13:])
    np.testing.assert_array_equal(adapted.variances, model.variances)


def test_log_add_with_the_training_noise_removed(deltas, at):
    adapted = Adapter(deltas, "pmc-logadd", remove_training_noise=True).adapt(at)
    reference = spectrum(deltas.final.training_noise + at.channel)
    for gaussian in SOME:
        speech = spectrum(deltas.final.model.means[gaussian, :13] + at.channel)
        expected = cepstrum(np.maximum(speech - reference, 0.05 * speech) + spectrum(at.noise_mean))
        assert_close(adapted.means[gaussian, :13], expected)


def to_linear(mean, variances):
    covariance = band_covariance(variances)
    linear = np.exp(F_STAR @ mean + np.diag(covariance) / 2)
    return linear, np.outer(linear, linear) * (np.exp(covariance) - 1)


def test_log_normal(deltas, at):
    gain = 0.7
    adapted = Adapter(deltas, "pmc-lognormal", gain=gain, variance_floor=0).adapt(at)
    noise, noise_covariance = to_linear(at.noise_mean, at.noise_variance[0])
    for mean, variance, new_mean, new_variance in before_and_after(deltas.final.model, adapted):
        speech, speech_covariance = to_linear(mean[0] + at.channel, variance[0])
        total = gain * speech + noise
        covariance = np.log(
            (gain**2 * speech_covariance + noise_covariance) / np.outer(total, total) + 1
        )
        assert_close(new_mean[0], F @ (np.log(total) - np.diag(covariance) / 2))
        assert_close(new_variance[0], cepstral_variances(covariance), 5e-3)
        assert_close(new_mean[1], F @ (gain * speech / total * (F_STAR @ mean[1])))


def draws(random, mean, variance):
    """In the log spectrum, (draws, bins)."""
    return (mean + np.sqrt(variance) * random.standard_normal((100_000, 13))) @ F_STAR.T


def assert_moments(samples, mean, variance):
    cepstra = samples @ F.T
    np.testing.assert_allclose((mean - cepstra.mean(axis=0)) / cepstra.std(axis=0), 0, atol=0.03)
    np.testing.assert_allclose(variance, cepstra.var(axis=0), rtol=0.06)


def test_integration_of_static_and_delta_parameters(deltas, at):
    """Against Komori's equations, integrated by brute force. ω is 2 frames."""
    adapted = Adapter(deltas, "pmc-integration", variance_floor=0, points=24).adapt(at)
    random = np.random.default_rng(0)
    for mean, variance, new_mean, new_variance in before_and_after(
        deltas.final.model, adapted, SOME[:5]
    ):
        speech, noise = (
            draws(random, mean[0] + at.channel, variance[0]),
            draws(random, at.noise_mean, at.noise_variance[0]),
        )
        assert_moments(np.log(np.exp(speech) + np.exp(noise)), new_mean[0], new_variance[0])
        speech_change, noise_change = (
            4 * draws(random, mean[1], variance[1]),
            4 * draws(random, 0, at.noise_variance[1]),
        )
        speech_before, noise_before = speech - speech_change / 2, noise - noise_change / 2
        change = np.log(np.exp(speech_change + speech_before) + np.exp(noise_change + noise_before))
        change -= np.log(np.exp(speech_before) + np.exp(noise_before))
        assert_moments(change / 4, new_mean[1], new_variance[1])


def test_sampling(deltas, at):
    adapted = Adapter(deltas, "pmc-sampled", variance_floor=0, samples=20_000).adapt(at)
    random = np.random.default_rng(1)
    for mean, variance, new_mean, new_variance in before_and_after(
        deltas.final.model, adapted, SOME[:4]
    ):
        speech, noise = (
            draws(random, mean[0] + at.channel, variance[0]),
            draws(random, at.noise_mean, at.noise_variance[0]),
        )
        noisy = np.logaddexp(speech, noise)
        assert_moments(noisy, new_mean[0], new_variance[0])
        slope = np.exp(speech - noisy) * draws(random, mean[1], variance[1])
        slope += np.exp(noise - noisy) * draws(random, 0, at.noise_variance[1])
        assert_moments(slope, new_mean[1], new_variance[1])


def test_sampling_is_seeded(deltas, at):
    first, again, other = (
        Adapter(deltas, "pmc-sampled", seed=s).adapt(at).means for s in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_sampling_and_integration_agree_under_lda(lda, lda_environment):
    sampled, integrated = (
        Adapter(lda, m).adapt(lda_environment) for m in ("pmc-sampled", "pmc-integration")
    )
    assert np.abs(sampled.means - integrated.means).mean() < 0.03
    assert np.abs(np.log(sampled.variances / integrated.variances)).mean() < 0.1


@pytest.mark.parametrize("pmc", ["pmc-lognormal", "pmc-integration", "pmc-sampled", "pmc-logadd"])
def test_fast_pmc_follows_section_3_2(pmc, deltas, at):
    model = deltas.final.model
    members = [slice(*model.pdf_offsets[pdf : pdf + 2]) for pdf in range(model.num_pdfs)]
    centres, spreads = np.zeros((2, model.num_pdfs, 39))
    for pdf, group in enumerate(members):
        weights = model.weights[group].astype(float)
        centres[pdf] = weights @ model.means[group]
        spreads[pdf] = (
            weights @ model.variances[group] + weights @ (model.means[group] - centres[pdf]) ** 2
        )
    composites = replace(
        model,
        weights=np.ones(model.num_pdfs),
        means=centres,
        variances=spreads,
        pdf_offsets=np.arange(model.num_pdfs + 1),
    )
    system = replace(deltas.final, model=composites)
    noisy = Adapter(replace(deltas, final=system, first_pass=system), pmc, variance_floor=0).adapt(
        at
    )
    adapted = Adapter(deltas, "fast-pmc", pmc=pmc, variance_floor=0).adapt(at)
    for pdf, group in enumerate(members):
        ratio = np.sqrt(noisy.variances[pdf] / spreads[pdf])
        assert_close(
            adapted.means[group], noisy.means[pdf] + (model.means[group] - centres[pdf]) * ratio
        )
        assert_close(
            np.sqrt(adapted.variances[group]), np.sqrt(model.variances[group]) * ratio, 0.02
        )


def test_fast_pmc_with_a_cluster_for_each_gaussian_is_pmc(deltas, at):
    fast = Adapter(deltas, "fast-pmc", pmc="pmc-lognormal", clusters=1000).adapt(at)
    assert_close(fast.means, Adapter(deltas, "pmc-lognormal").adapt(at).means)
