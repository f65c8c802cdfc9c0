"""Models whose training data was noisier than the test data, and speech that is merely quiet."""

import numpy as np
import pytest
from paper import F_STAR
from support import matrices

from kaldi_noisecomp import Adapter, load_model_dir, read_model, write_model
from kaldi_noisecomp.compensation.environment.options import EstimateKind, EstimationOptions
from kaldi_noisecomp.compensation.estimation.estimator import Estimator


@pytest.fixture
def clean(recipe):
    return [x for key, x in matrices("scp:train/feats.scp").items()][:3]


@pytest.fixture
def in_noise(recipe, cli):
    cli("adapt", "--per", "global", "tri1", "noisy", "in_noise")
    return "in_noise"


def test_only_a_model_of_noisier_speech_is_widened(in_noise, clean, deltas, speech):
    noisy = load_model_dir(in_noise)
    assert Adapter(noisy).estimate(clean).scale[0] > 1.5
    assert Adapter(noisy).estimate(speech).scale is None
    assert Adapter(deltas).estimate(clean).scale is None


def test_the_widening_is_about_the_mean_of_a_model_without_cmn(in_noise, clean, recipe):
    """Such a model's C0 lies far from zero, where a scale would also act as a large channel."""
    offset, model = (
        np.r_[60, -20, np.zeros(11)].astype(np.float32),
        read_model("in_noise/final.mdl"),
    )
    centred = [x - np.concatenate(clean).mean(axis=0) for x in clean]
    (recipe / "in_noise/cmvn_opts").write_text("--norm-means=false")

    def adapted_means(shift):
        moved = model.with_gaussians(model.means + np.r_[shift, np.zeros(26)], model.variances)
        write_model(moved, "in_noise/final.mdl")
        adapter = Adapter(load_model_dir(in_noise))
        return adapter.adapt(adapter.estimate([x + shift for x in centred])).means[:, :13] - shift

    assert np.abs(adapted_means(offset) - adapted_means(0 * offset)).mean() < 0.2


def test_correlated_bands_are_no_sign_of_noisy_training(clean, recipe):
    model = read_model("tri1/final.mdl")
    means, variances = (part.reshape(-1, 3, 13) for part in (model.means, model.variances))
    in_bands = ((means @ F_STAR.T).reshape(-1, 69), (variances @ F_STAR.T**2).reshape(-1, 69))
    write_model(model.with_gaussians(*in_bands), "tri1/final.mdl")
    (recipe / "fbank.conf").write_text("--sample-frequency=8000\n")
    features = [x @ F_STAR.T for x in clean]
    found = Adapter(load_model_dir("tri1", "fbank.conf"), refine_iters=12).estimate(features)
    assert found.scale is None
    assert (found.noise_variance[0] < 2 * np.concatenate(features).var(axis=0)).all()


def test_the_fit_rises_where_the_noise_steps_are_cut_short(in_noise, clean):
    """A channel that took its whole step there would overshoot."""
    model_dir, gains = load_model_dir(in_noise), []
    normalisation = Adapter(model_dir).estimate(clean).normalisation
    for steps in (1, 2, 4, 8):
        options = EstimationOptions(refine_iters=steps, warp=False)
        estimator = Estimator(model_dir.final, options, EstimateKind(may_widen=False))
        seen = [estimator.observe(normalisation.apply(x), np.arange(len(x)), 10_000) for x in clean]
        (found,) = estimator.estimate([seen], normalisation)
        gains.append(estimator.likelihood_gains(found, seen).mean())
    assert gains == sorted(gains)


@pytest.mark.parametrize("method", ["jacobian", "shrink", "pmc-logadd"])
def test_a_stored_estimate_is_the_methods_own(method, recipe, cli):
    cli("estimate", "--method", method, "tri1", "noisy", "found.jsonl")
    stored = cli(
        "adapt", "--method", method, "--environments", "found.jsonl", "tri1", "noisy", "ark:-"
    )
    assert stored.out == cli("adapt", "--method", method, "tri1", "noisy", "ark:-").out
