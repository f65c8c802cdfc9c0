from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from paper import F_STAR, F, assert_close, before_and_after
from support import SAT

from kaldi_noisecomp import Adapter, NoiseCompError, load_model_dir, read_model, write_model
from kaldi_noisecomp.base.constants.compensation import SOFTENING
from kaldi_noisecomp.compensation.environment.mismatch import expected_log_add
from kaldi_noisecomp.compensation.methods.vts import Vts, VtsOptions
from kaldi_noisecomp.io.kaldi.matrices import load_matrix
from kaldi_noisecomp.io.kaldi.model_writer import ModelEncoder

pytestmark = pytest.mark.quick

TEXTBOOK = {"linearisation": "taylor", "variance_floor": 0}


@pytest.mark.parametrize("exponent", [1.0, 0.5])
def test_first_order_vts_against_a_slow_loop(exponent, deltas, environment):
    environment = replace(environment, exponent=exponent)
    adapted = Adapter(deltas, **TEXTBOOK).adapt(environment)
    for mean, variance, new_mean, new_variance in before_and_after(deltas.final.model, adapted):
        x = mean[0] + environment.channel
        ratio = np.exp(exponent * F_STAR @ (environment.noise_mean - x))
        by_speech = F @ np.diag(1 / (1 + ratio)) @ F_STAR
        by_noise = np.eye(13) - by_speech
        assert_close(
            new_mean,
            [x + F @ np.log(1 + ratio) / exponent, by_speech @ mean[1], by_speech @ mean[2]],
        )
        for stream in range(3):
            covariance = by_speech @ np.diag(variance[stream]) @ by_speech.T
            covariance += by_noise @ np.diag(environment.noise_variance[stream]) @ by_noise.T
            assert_close(new_variance[stream], np.diag(covariance))


def test_statistical_linearisation_is_near_the_true_expectation():
    gap, draws = np.linspace(-8, 8, 33), np.random.default_rng(0).standard_normal((100_000, 1))
    rise, share = expected_log_add(gap, np.array(4 * np.pi / 8 / SOFTENING))
    np.testing.assert_allclose(rise, np.logaddexp(0, gap + 2 * draws).mean(axis=0), atol=0.06)
    np.testing.assert_allclose(share, (1 / (1 + np.exp(-gap - 2 * draws))).mean(axis=0), atol=0.015)


def test_lda_against_a_slow_loop_in_the_spliced_window(lda, lda_environment):
    model, at = lda.final.model, lda_environment
    adapted = Adapter(lda, **TEXTBOOK).adapt(at)
    projection = load_matrix(SAT / "final.mat").astype(float)
    inverse = np.linalg.inv(np.vstack([projection, load_matrix(SAT / "full.mat")[24:]]))
    to_frames = np.kron(np.linalg.inv(lda.front_end.context.filters), np.eye(13))
    noise = to_frames @ np.diag(at.noise_variance.ravel()) @ to_frames.T
    for gaussian in (0, 30, 99, 200):
        frames = (inverse[:, :24] @ model.means[gaussian]).reshape(5, 13) + at.channel
        speech = inverse @ np.diag([*model.variances[gaussian], *np.ones(41)]) @ inverse.T
        ratios = [np.exp(at.exponent * F_STAR @ (at.noise_mean - x)) for x in frames]
        noisy = [x + F @ np.log(1 + r) / at.exponent for x, r in zip(frames, ratios, strict=True)]
        share = np.mean([r / (1 + r) for r in ratios], axis=0)
        by_noise = projection @ np.kron(np.eye(5), F @ np.diag(share) @ F_STAR)
        by_speech = projection - by_noise
        assert_close(adapted.means[gaussian], projection @ np.concatenate(noisy))
        assert_close(
            adapted.variances[gaussian],
            np.diag(by_speech @ speech @ by_speech.T + by_noise @ noise @ by_noise.T),
        )


def test_variances_keep_above_the_floor(deltas, environment):
    floor = np.minimum(deltas.final.model.variances, environment.noise_variance.ravel())
    assert (Adapter(deltas).adapt(environment).variances >= floor).all()
    assert (Adapter(deltas, variance_floor=0).adapt(environment).variances < floor).any()


@pytest.mark.parametrize("options", [{}, TEXTBOOK])
@pytest.mark.parametrize("system", ["deltas", "lda"])
def test_the_fused_kernel_agrees_with_numpy(system, options, request, speech):
    model_dir = request.getfixturevalue(system)
    warped = Adapter(model_dir).estimate(speech)
    for environment in (warped, replace(warped, scale=np.linspace(0.8, 2, 13))):
        plain, fused = (
            Adapter(model_dir, kernel=k, **options).adapt(environment) for k in ("numpy", "fused")
        )
        assert_close(fused.means, plain.means, 2e-4)
        assert_close(fused.variances, plain.variances, 2e-4)


@pytest.mark.parametrize("model", ["tri1", "sat"])
def test_the_fused_kernel_writes_the_same_file_to_rounding(model, recipe, cli):
    for kernel in ("numpy", "fused"):
        cli("adapt", "--kernel", kernel, "--per", "global", model, "noisy", kernel)
    plain, fused = (read_model(f"{kernel}/final.mdl")._stored for kernel in ("numpy", "fused"))
    for ours, theirs in zip(fused, plain, strict=True):
        assert_close(ours, theirs, 5e-4)


@pytest.mark.parametrize("system", ["deltas", "lda"])
def test_the_fused_kernel_writes_babble_as_numpy_adapts_it(system, request, speech, recipe):
    model_dir = request.getfixturevalue(system)
    steady = Adapter(model_dir).estimate(speech)
    variance = steady.noise_variance.copy()
    variance[1:] *= 1000
    babble, encoder = replace(steady, noise_variance=variance), ModelEncoder(model_dir.final.model)
    fused = Vts(model_dir.final, VtsOptions(kernel="fused"))
    Path("final.mdl").write_bytes(b"".join(fused.encode(babble, encoder)))
    expected = Vts(model_dir.final).adapt(babble)
    written = read_model("final.mdl")
    assert written._stored is not None  # which says that the gconsts are right
    for found in (written, fused.adapt(babble)):
        assert_close(found.means, expected.means, 5e-4)
        assert_close(found.variances, expected.variances, 5e-4)


def test_the_fused_kernel_says_what_it_cannot_do(deltas):
    with pytest.raises(NoiseCompError, match="needs --update all"):
        Adapter(deltas, kernel="fused", update="means")


@pytest.mark.parametrize("system", ["tri1", "sat"])
@pytest.mark.parametrize("options", ["", "--htk-compat=true", "--num-mel-bins=13"])
def test_the_fused_kernel_serves_log_energy(system, options, recipe, speech):
    Path("conf/mfcc.conf").write_text(f"--sample-frequency=8000 --use-energy=true {options}")
    model_dir = load_model_dir(system)
    environment = Adapter(model_dir).estimate(speech)
    plain, fused = (Adapter(model_dir, kernel=k).adapt(environment) for k in ("numpy", "fused"))
    assert_close(fused.means, plain.means, 2e-4)
    assert_close(fused.variances, plain.variances, 2e-4)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_the_fused_kernel_takes_any_order_of_deltas(order, recipe, speech):
    model, columns = read_model("tri1/final.mdl"), np.arange(13 * (order + 1)) % 39
    write_model(
        model.with_gaussians(model.means[:, columns], model.variances[:, columns]), "tri1/final.mdl"
    )
    Path("tri1/delta_opts").write_text(f"--delta-order={order}")
    model_dir = load_model_dir("tri1")
    environment = Adapter(model_dir).estimate(speech)
    plain, fused = (Adapter(model_dir, kernel=k).adapt(environment) for k in ("numpy", "fused"))
    assert_close(fused.means, plain.means, 2e-4)
    assert_close(fused.variances, plain.variances, 2e-4)


def test_a_few_cosines_give_nearly_the_same_lda_variances(lda, lda_environment, monkeypatch):
    smooth = Adapter(lda).adapt(lda_environment)
    monkeypatch.setattr("kaldi_noisecomp.base.constants.compensation.SMOOTH_SHARE_ORDER", None)
    exact = Adapter(lda).adapt(lda_environment)
    np.testing.assert_array_equal(smooth.means, exact.means)
    assert 0 < np.abs(smooth.variances / exact.variances - 1).mean() < 0.03
