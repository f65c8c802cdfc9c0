"""Cerisara, Junqua and Rigazio."""

from dataclasses import replace

import numpy as np
import pytest
from paper import F_STAR, SOME, F, assert_close, cepstrum, in_powers, spectrum
from support import matrices, write_data_dir

from kaldi_noisecomp import Adapter
from kaldi_noisecomp.compensation.composition.grouping import group_gaussians
from kaldi_noisecomp.compensation.methods.dynamic_jacobian import DynamicJacobian
from kaldi_noisecomp.compensation.methods.jacobian import Jacobian
from kaldi_noisecomp.compensation.methods.pmc_logadd import PmcLogAdd

pytestmark = pytest.mark.quick


@pytest.fixture
def at(environment):
    return in_powers(environment)


def step(deltas, at, gaussian, reference, alpha=1):
    """The second term of Eq. 2 and 4."""
    noise = spectrum(reference)
    speech = np.maximum(spectrum(deltas.final.model.means[gaussian, :13]) - noise, 0)
    jacobian = F @ np.diag(alpha * noise / (speech + alpha * noise)) @ F_STAR
    return jacobian @ (at.noise_mean - at.channel - reference)


@pytest.mark.parametrize(
    ("method", "options"), [("jacobian", {}), ("alpha-jacobian", {"alpha": 5})]
)
@pytest.mark.parametrize("is_given", [False, True])
def test_equations_2_to_4(method, options, is_given, deltas, at):
    reference = deltas.final.training_noise - is_given * np.eye(13)[0] * 4
    given = {"reference_noise": reference.tolist()} if is_given else {}
    adapted = Adapter(deltas, method, **options, **given).adapt(at)
    for gaussian in SOME:
        clean = deltas.final.model.means[gaussian, :13] + at.channel
        assert_close(
            adapted.means[gaussian, :13], clean + step(deltas, at, gaussian, reference, **options)
        )


def test_the_reference_is_the_mean_of_the_silence_pdfs(deltas):
    model, transitions = deltas.final.model, deltas.final.model.transitions
    silent = np.isin(model.gaussian_pdfs, transitions.pdfs[transitions.phones == 1])
    expected = np.average(
        model.means[silent, :13], axis=0, weights=deltas.final.gaussian_priors[silent]
    )
    assert_close(deltas.final.training_noise, expected)
    guessed = replace(deltas.final, silence_phones=()).training_noise
    assert abs(guessed[0] - expected[0]) < 5


def test_equations_5_to_7(deltas, at):
    adapted = Adapter(deltas, "dynamic-jacobian", max_alpha=1e9).adapt(at)
    labels, leaders = group_gaussians(deltas.final, 3, "state")
    reference, means, checked = deltas.final.training_noise, deltas.final.model.means[:, :13], 0
    for gaussian in range(0, len(means), 9):
        leader = leaders[labels[gaussian]]
        noisy = spectrum(means[leader])
        noise = np.minimum(spectrum(reference), noisy)
        exact = cepstrum(noisy - noise + noise * spectrum(at.noise_mean - at.channel - reference))
        linear = step(deltas, at, leader, reference)
        alpha = (exact - means[leader]) / linear
        expected = means[gaussian] + at.channel + alpha * step(deltas, at, gaussian, reference)
        unguarded = (alpha > 0) & (np.abs(linear) > 0.05)
        assert_close(adapted.means[gaussian, :13][unguarded], expected[unguarded], 0.01)
        checked += unguarded.sum()
    assert checked > 300


def test_the_guard_keeps_every_gaussian_near_pmc(deltas, at):
    pmc = Adapter(deltas, "pmc-logadd", remove_training_noise=True).adapt(at).means
    guarded, bare = (
        np.abs(
            Adapter(deltas, "dynamic-jacobian", clusters=1, max_alpha=limit).adapt(at).means - pmc
        ).max()
        for limit in (3, 1e9)
    )
    assert guarded < 0.1 * bare


def test_no_change_of_noise_divides_zero_by_zero_safely(deltas, at):
    same = replace(at, channel=np.zeros(13), noise_mean=deltas.final.training_noise)
    assert_close(Adapter(deltas, "dynamic-jacobian").adapt(same).means, deltas.final.model.means)


def test_clusters_within_states_follow_section_3_3(deltas):
    model, (labels, leaders) = deltas.final.model, group_gaussians(deltas.final, 3, "state")
    for start, end in zip(model.pdf_offsets, model.pdf_offsets[1:], strict=False):
        heaviest = start + np.argsort(-model.weights[start:end], kind="stable")[:3]
        for gaussian in range(start, end):
            distances = np.linalg.norm(
                model.means[heaviest, :13] - model.means[gaussian, :13], axis=1
            )
            assert leaders[labels[gaussian]] == heaviest[distances.argmin()]


@pytest.mark.parametrize("clustering", ["kmeans", "bottom-up"])
def test_blind_clusters_are_tight(clustering, deltas, monkeypatch):
    monkeypatch.setattr("kaldi_noisecomp.compensation.composition.grouping._LARGEST_TREE", 200)
    labels, leaders = group_gaussians(deltas.final, 1, clustering)
    points = deltas.final.model.means[:, :13]
    assert 0.9 * deltas.final.model.num_pdfs <= len(leaders) <= deltas.final.model.num_pdfs
    assert labels[leaders].tolist() == list(range(len(leaders)))
    assert np.square(points - points[leaders[labels]]).mean() < 0.3 * points.var(axis=0).mean()


def test_operation_counts(deltas):
    gaussians, dynamic = deltas.final.model.num_gaussians, DynamicJacobian(deltas.final)
    clusters = len(dynamic.groups.representatives)
    assert PmcLogAdd(deltas.final).operations() == 6 * gaussians * 169
    assert Jacobian(deltas.final).operations() == 2 * gaussians * 169
    assert dynamic.operations() == 6 * clusters * 169 + gaussians * 13 + 2 * gaussians * 169


def test_alpha_is_chosen_on_a_development_set(recipe, cli):
    utterances = list(matrices("scp:noisy/feats.scp").items())
    for name, part in (("dev", utterances[:6]), ("test", utterances[18:24])):
        write_data_dir(name, dict(part))
        (recipe / name / "text").write_bytes((recipe / "noisy/text").read_bytes())
    options = ["--method", "alpha-jacobian", "--dev-data", "dev"]
    assert "on dev, by WER" in cli("decode", *options, "graph", "test", "tri1/decode").err
    alpha = (
        cli("adapt", *options, "tri1", "test", "ark:tuned.ark")
        .err.split("chose --alpha ")[1]
        .split()[0]
    )
    cli("adapt", *options[:2], "--alpha", alpha, "tri1", "test", "ark:given.ark")
    assert (
        float(alpha) > 1
        and (recipe / "tuned.ark").read_bytes() == (recipe / "given.ark").read_bytes()
    )
    assert "test transcripts" in cli.refuses("decode", *options, "graph", "dev", "tri1/decode")
