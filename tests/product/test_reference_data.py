"""Against Kaldi's and another VTS's answers on AN4, where those files are beside the checkout."""

from pathlib import Path

import numpy as np
import pytest
from support import matrices, word_error_rate

from kaldi_noisecomp import load_model_dir, read_model, write_model
from kaldi_noisecomp.compensation.job.estimated_speaker import Frames
from kaldi_noisecomp.decoding.scoring.feature_likelihoods import FeatureLikelihoods
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.model.features.context import deltas as delta_context
from kaldi_noisecomp.model.features.extraction import features_of

AN4_CONFIG = "../an4/conf/mfcc.conf"


@pytest.fixture
def in_formats(shared, monkeypatch):
    monkeypatch.chdir(shared / "formats")


@pytest.fixture
def in_an4(shared, monkeypatch):
    monkeypatch.chdir(shared / "an4")


def assert_table(actual, name, tolerance=1e-4):
    expected = matrices(f"ark:{name}.ark")
    assert list(actual) == list(expected)
    for key, matrix in expected.items():
        np.testing.assert_allclose(
            np.reshape(actual[key], matrix.shape), matrix, atol=tolerance, rtol=1e-5
        )


def test_archives(in_formats):
    for name in ("cm", "cm2", "cm3", "short_utterance"):
        assert_table(matrices(f"ark:{name}.ark"), f"{name}.expected")
    assert_table(matrices("scp:ranges.scp"), "ranges.expected")
    assert_table(matrices("scp:float.scp"), "text")
    for key, stats in matrices("ark:double.expected.txt").items():
        np.testing.assert_allclose(matrices("ark:double.ark")[key], stats, rtol=1e-6)


def test_front_ends_and_likelihoods(in_formats):
    tri1, tri2b = (load_model_dir(f"../an4/exp/{name}", AN4_CONFIG) for name in ("tri1", "tri2b"))
    features, stats = matrices("ark:float.ark"), matrices("ark:double.ark")
    for name, context in (("deltas", (2, 2)), ("deltas_order3_window3", (3, 3))):
        assert_table(
            {k: delta_context(*context).streams(m) for k, m in features.items()}, f"{name}.expected"
        )
    normalised = {
        k: tri1.front_end.cmvn.normalisation(stats[k]).apply(m) for k, m in features.items()
    }
    assert_table(
        {k: tri2b.front_end.model_input(m) for k, m in normalised.items()}, "tri2b_lda.expected"
    )
    scorer = FeatureLikelihoods(tri1.final.model, tri1.front_end)
    assert_table(
        {k: np.concatenate(list(scorer.chunks(Frames(m)))) for k, m in normalised.items()},
        "tri1_loglikes.expected",
        1e-3,
    )
    audio = AudioSpan("../corpora/an4/wav/an4test_clstk/fcaw/an406-fcaw-b.wav")
    dithered = features_of(audio, tri1.front_end.config)
    assert np.abs(dithered - next(iter(features.values()))).mean() < 1


def test_models_and_alignments(in_formats, tmp_path):
    binary = read_model("../an4/exp/mono/final.mdl")
    np.testing.assert_allclose(read_model("mono_text.mdl").means, binary.means, atol=1e-4)
    write_model(binary, tmp_path / "copy.mdl")
    assert (tmp_path / "copy.mdl").read_bytes() == Path("../an4/exp/mono/final.mdl").read_bytes()
    pdfs = read_model("../an4/exp/tri1/final.mdl").transitions.pdfs
    expected = {
        key: ids.tolist() for key, ids in read_alignments("ark:fmllr_ali_pdfs.expected.txt")
    }
    assert {key: pdfs[ids].tolist() for key, ids in read_alignments("ark:fmllr_ali.gz")} == expected


@pytest.mark.parametrize("kernel", ["numpy", "fused"])
def test_vts_matches_an_independent_one(kernel, in_an4, cli, tmp_path):
    cli(
        "adapt", "--per", "global", "--environments", "../formats/vts_environment.txt",
        "--exponent", 1, "--linearisation", "taylor", "--variance-floor", 0, "--kernel", kernel,
        "exp/tri1", "data/test_cafe_10", tmp_path,
    )  # fmt: skip
    ours, theirs = (
        read_model(tmp_path / "final.mdl"),
        read_model("../formats/vts_tri1.expected.mdl"),
    )
    np.testing.assert_allclose(ours.means, theirs.means, atol=1e-4)
    np.testing.assert_allclose(ours.variances, theirs.variances, rtol=1e-4)


def test_fmllr(in_an4, cli, tmp_path):
    cli(
        "fmllr", "--method", "none", "--silence-weight", 1, "exp/tri1", "data/test_cafe_10",
        "ark:../formats/fmllr_ali.gz", f"ark:{tmp_path}/trans",
    )  # fmt: skip
    assert_table(
        {"fcaw": matrices(f"ark:{tmp_path}/trans")["fcaw"]}, "../formats/fmllr.expected", 1e-3
    )


@pytest.mark.parametrize(
    ("model", "data", "limit"),
    [("tri1", "street_10_phone", 16), ("tri1_energy", "cafe_10_energy", 17)],
)
def test_accuracy_on_real_speech(model, data, limit, in_an4, cli, tmp_path):
    config = "conf/mfcc_energy.conf" if "energy" in model else "conf/mfcc.conf"
    options = [
        "--model-dir",
        f"exp/{model}",
        "--mfcc-config",
        config,
        "--acwt",
        0.066667,
        "--nj",
        2,
    ]
    assert (
        "warning"
        not in cli("decode", *options, f"exp/{model}/graph", f"data/test_{data}", tmp_path).err
    )
    assert word_error_rate(tmp_path) <= limit


def test_c0_is_told_from_log_energy(in_an4, cli):
    for data in ("clean", "rain_10", "cafe_10"):
        assert (
            "looks like log energy"
            in cli("info", "exp/tri1_energy", f"data/test_{data}_energy").err
        )
        assert "warning" not in cli("info", "exp/tri1", f"data/test_{data}").err
