"""Each kind of stock Kaldi system. The delta model is rewritten exactly for other features."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from paper import F_STAR, F, assert_close
from support import ADAPTING, edit, matrices, sound_models, word_error_rate, write_data_dir

from kaldi_noisecomp import Adapter, load_model_dir, read_model, write_model
from kaldi_noisecomp.experiments.demo.experiment import write_clean_data
from kaldi_noisecomp.io.kaldi.matrices import encode_matrix, load_matrix
from kaldi_noisecomp.model.features.bands import band_map
from kaldi_noisecomp.model.features.config import read_feature_config


def rewrite_model(change_means, change_variances):
    model = read_model("tri1/final.mdl")
    shape = (model.num_gaussians, 3, 13)
    means, variances = (
        change_means(model.means.reshape(shape)),
        change_variances(model.variances.reshape(shape)),
    )
    write_model(
        model.with_gaussians(*(a.reshape(shape[0], -1) for a in (means, variances))),
        "tri1/final.mdl",
    )


def rewrite_data(change):
    write_data_dir(
        "changed", {key: change(m) for key, m in matrices("scp:noisy/feats.scp").items()}
    )
    Path("changed/text").write_bytes(Path("noisy/text").read_bytes())


def assert_vts_helps(cli, data, *options, model="tri1", share=0.5):
    for method in ("none", "vts"):
        words = ["decode", "--search", "compiled", "--method", method, *options]
        log = cli(*words, f"{model}/graph", data, f"{model}/{method}").err
    assert word_error_rate(f"{model}/vts") < share * word_error_rate(f"{model}/none")
    return log


def test_htk_order_is_only_an_order(recipe, cli):
    cli("adapt", "tri1", "noisy", "before")
    gains = np.array([np.sqrt(2), *[1] * 12])

    def reorder(values, power=1):
        return np.roll(values * gains**power, -1, axis=-1)

    rewrite_model(reorder, lambda variances: reorder(variances, 2))
    rewrite_data(reorder)
    edit("conf/mfcc.conf", lambda text: text + b"--htk-compat=true\n")
    cli("adapt", "tri1", "changed", "after")
    before, after = (
        read_model(f"{name}/f3.mdl").means.reshape(-1, 3, 13) for name in ("before", "after")
    )
    assert_close(after, reorder(before), 0.02)


@pytest.mark.parametrize("method", [name for name in ADAPTING if "data" not in name])
def test_pitch_passes_through(method, recipe, cli):
    random = np.random.default_rng(0)
    cli("adapt", "--method", method, "tri1", "noisy", "before")
    rewrite_model(
        lambda means: np.dstack([means, random.normal(0, 0.1, (len(means), 3, 3))]),
        lambda variances: np.dstack([variances, random.uniform(0.1, 1, (len(variances), 3, 3))]),
    )
    rewrite_data(lambda features: np.hstack([features, random.normal(0, 0.5, (len(features), 3))]))
    assert "3 pitch dimensions" in cli("adapt", "--method", method, "tri1", "changed", "after").err
    clean, after = read_model("tri1/final.mdl"), read_model("after/f3.mdl")
    pitch = np.arange(48) % 16 >= 13
    assert_close(after.means[:, pitch], clean.means[:, pitch], 1e-5)
    assert_close(after.variances[:, pitch], clean.variances[:, pitch], 1e-5)
    assert np.abs(after.means[:, ~pitch] - read_model("before/f3.mdl").means).mean() < 0.1


def test_log_filterbank(recipe, cli):
    rewrite_model(lambda means: means @ F_STAR.T, lambda variances: variances @ F_STAR.T**2)
    rewrite_data(lambda features: features @ F_STAR.T)
    Path("changed/conf").mkdir()
    Path("changed/conf/fbank.conf").write_text("--sample-frequency=8000\n")
    assert "23 log mel bins" in assert_vts_helps(cli, "changed", share=0.8)


@pytest.mark.parametrize("size", [13, 40])
def test_as_many_cepstra_as_mel_bins(size, recipe, cli):
    edit("conf/mfcc.conf", lambda text: text + b"--num-mel-bins=%d --num-ceps=%d" % (size, size))
    to_features = band_map(read_feature_config(Path("conf/mfcc.conf"))).to_features
    resampled = [np.interp(np.linspace(0, 22, size), np.arange(23), column) for column in F_STAR.T]
    change, random = to_features @ np.transpose(resampled), np.random.default_rng(0)
    # Thirteen cepstra cannot fill forty, so both sides get the same faint fine structure.
    fine = np.abs(to_features[:, 0]) + 1
    in_streams = np.outer([1, 0.1, 0.02], fine**2)
    rewrite_model(lambda m: m @ change.T, lambda v: v @ change.T**2 + in_streams)
    rewrite_data(lambda x: x @ change.T + fine * random.standard_normal((len(x), size)))
    assert_vts_helps(cli, "changed", share=0.7)


def test_log_energy(recipe, cli):
    """The model's C0 becomes the energy that its mean spectrum would have."""
    Path("conf/mfcc.conf").write_text("--sample-frequency=8000\n")
    weights = band_map(read_feature_config(Path("conf/mfcc.conf"))).energy_weights
    mean = np.concatenate(list(matrices("scp:train/feats.scp").values())).mean(axis=0)

    def with_energy(means):
        means, energy = (
            means.copy(),
            np.logaddexp.reduce((means[:, 0] + mean) @ F_STAR.T + weights, axis=1),
        )
        means[:, :, 0] /= F[0].sum()
        means[:, 0, 0] = energy - energy.mean()
        return means

    rewrite_model(with_energy, lambda variances: variances / [F[0].sum() ** 2 / 2, *[1] * 12])
    cli("add-noise", "--noise", "pink", "--snr", 3, write_clean_data(Path("clean")), "audio")
    assert "log energy" in assert_vts_helps(cli, "audio", "--mfcc-config", "conf/mfcc.conf")


def test_variance_normalisation(recipe, cli):
    train = matrices("scp:train/feats.scp").values()
    spread = np.sqrt(np.mean([features.var(axis=0) for features in train], axis=0))
    rewrite_model(lambda means: means / spread, lambda variances: variances / spread**2)
    Path("tri1/cmvn_opts").write_text("--norm-vars=true\n")
    assert "CMVN" in assert_vts_helps(cli, "noisy", share=0.7)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_any_order_of_deltas(order, recipe, cli):
    streams = [0, 1, 2, 2][: order + 1]
    rewrite_model(lambda means: means[:, streams], lambda variances: variances[:, streams])
    Path("tri1/delta_opts").write_text(f"--delta-order={order} --delta-window=3")
    for method in (name for name in ADAPTING if "data" not in name):
        cli("adapt", "--method", method, "--per", "global", "tri1", "noisy", method)
        assert sound_models(method)["final"].dim == 13 * (order + 1)


def test_an_affine_lda_matrix_only_adds_its_offset(recipe, lda, lda_environment):
    offset, model = np.linspace(-2, 2, 24, dtype=np.float32), read_model("sat/final.alimdl")
    Path("sat/final.mat").write_bytes(
        encode_matrix(np.column_stack([load_matrix("sat/final.mat"), offset]))
    )
    write_model(replace(model, means=model.means + offset), "sat/final.alimdl")
    affine = Adapter(load_model_dir("sat")).adapt(lda_environment)
    assert_close(affine.means, Adapter(lda).adapt(lda_environment).means + offset)


@pytest.mark.parametrize(
    ("options", "source"), [([], "test features"), (["--train-data", "train"], "training data")]
)
def test_a_missing_full_mat_is_recovered(options, source, recipe, cli):
    Path("sat/full.mat").unlink()
    assert f"recovering it from the {source}" in assert_vts_helps(
        cli, "noisy", *options, model="sat"
    )


def test_a_foreign_full_mat_is_not_used(recipe, cli):
    Path("sat/full.mat").write_bytes(encode_matrix(load_matrix("sat/full.mat")[::-1]))
    assert "does not belong to final.mat" in assert_vts_helps(cli, "noisy", model="sat")


def test_either_model_of_a_sat_directory_can_be_written(recipe, cli):
    for options, source in (
        ([], "alimdl"),
        (["--for-fmllr"], "mdl"),
        (["--model", "final.mdl"], "mdl"),
    ):
        cli("adapt", *options, "--per", "global", "sat", "noisy", "out")
        np.testing.assert_array_equal(
            read_model("out/final.mdl").weights, read_model(f"sat/final.{source}").weights
        )


def test_links_pipes_and_missing_optional_files(recipe, cli):
    cli("adapt", "tri1", "noisy", "ark:before.ark")
    Path("tri1/final.mdl").rename("tri1/35.mdl")
    Path("tri1/final.mdl").symlink_to("35.mdl")
    for options in ([], ["--model", "gzip -c tri1/35.mdl |"]):
        assert (
            cli("adapt", *options, "tri1", "noisy", "ark:-").out == Path("before.ark").read_bytes()
        )
    for name in ("final.occs", "cmvn_opts", "phones.txt"):
        Path("tri1", name).unlink()
    assert_vts_helps(cli, "noisy")


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        (
            "--num-ceps=20",
            "has 39 dimensions, but conf/mfcc.conf with deltas of order 2, window 2 gives 60",
        ),
        ("--num-ceps=10", "the rest is not pitch"),
        ("--lpc-order=12", "PLP"),
    ],
)
def test_a_configuration_that_cannot_be_right(option, cause, recipe, cli):
    edit("conf/mfcc.conf", lambda text: text + option.encode())
    assert cause in cli.refuses("adapt", "tri1", "noisy", "out")


@pytest.mark.parametrize(
    ("option", "cause"),
    [("--use-energy=true", "too large for log energy"), ("--cepstral-lifter=0", "lifter=0")],
)
def test_a_configuration_that_is_probably_wrong(option, cause, recipe, cli):
    edit("conf/mfcc.conf", lambda text: text + option.encode())
    log = cli("adapt", "tri1", "noisy", "out").err
    assert "probably not the configuration" in log and cause in log


def test_the_data_directorys_configuration_comes_first(recipe, cli):
    Path("conf").rename("noisy/conf")
    assert "feature configuration: noisy/conf/mfcc.conf" in cli("info", "tri1", "noisy").err
    assert "--mfcc-config" in cli.refuses("info", "tri1", "train")
    Path("other.conf").write_text("--use-energy=false")
    assert (
        "noisy/conf/mfcc.conf gives"
        in cli("info", "--mfcc-config", "other.conf", "tri1", "noisy").err
    )


def test_info(recipe, cli):
    Path("sat/ali.1.gz").unlink()
    text = cli("info", "sat", "noisy").out.decode()
    assert "LDA to 24" in text and "36 utterances of 2 speakers" in text
    assert "no: the directory has no alignments" in text
    assert all(f"  {method} " in text for method in ADAPTING)


def test_a_boosted_model_adapts_as_the_plain_one(recipe, cli):
    cli("adapt", "--method", "jacobian", "tri1", "noisy", "plain")
    system = load_model_dir("tri1").final
    boosted = system.model.weights * np.where(system.is_silence, 5, 1)[system.model.gaussian_pdfs]
    write_model(replace(system.model, weights=boosted), "tri1/final.mdl")
    cli("adapt", "--method", "jacobian", "tri1", "noisy", "boosted")
    after = read_model("boosted/f3.mdl")
    assert_close(after.means, read_model("plain/f3.mdl").means, 1e-3)
    assert_close(after.weights, boosted)


@pytest.mark.parametrize("clue", ["name", "list", "level"])
def test_spoken_noise_is_no_background(clue, recipe, deltas):
    Path("tri1/graph/phones/silence.csl").write_text("1:5:6\n")
    if clue != "name":
        Path("tri1/phones.txt").unlink()
    if clue == "list":
        Path("tri1/graph/phones/optional_silence.csl").write_text("1\n")
    system = load_model_dir("tri1").final
    assert system.is_silence.sum() > system.is_pause.sum() == deltas.final.is_silence.sum()
    np.testing.assert_array_equal(system.training_noise, deltas.final.training_noise)


@pytest.mark.parametrize("name", ["final.mat", "lda.mat"])
def test_the_context_follows_from_the_matrix(name, recipe, cli):
    before = cli("adapt", "sat", "noisy", "ark:-").out
    Path("sat/final.mat").rename(f"sat/{name}")
    Path("sat/splice_opts").unlink()
    run = cli("adapt", "sat", "noisy", "ark:-")
    assert run.out == before and "as splicing of 2 + 1 + 2 frames" in run.err


@pytest.mark.parametrize(
    ("file", "content", "cause"),
    [
        (
            "sat/splice_opts",
            "--left-context=3",
            "5 frames of 13: give that context in sat/splice_opts",
        ),
        ("sat/final.mat", None, "sat/final.mat is missing"),
        ("tri1/delta_opts", "--delta-order=3", "--delta-order=2 in tri1/delta_opts"),
    ],
)
def test_the_file_at_fault_is_named(file, content, cause, recipe, cli):
    Path(file).write_text(content) if content else Path(file).unlink()
    assert cause in cli.refuses("info", Path(file).parent)


def test_pitch_needs_its_configuration_or_features_that_have_it(recipe, cli):
    rewrite_model(*[lambda values: values[:, :, [*range(13), 0, 1, 2]]] * 2)
    for data in (write_clean_data(Path("clean")), "noisy"):
        assert "steps/make_mfcc_pitch.sh" in cli.refuses("adapt", "tri1", data, "out")
