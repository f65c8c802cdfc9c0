from pathlib import Path

import numpy as np
import pytest
from support import edit, matrices, word_error_rate, write_data_dir

from kaldi_noisecomp import Adapter, load_model_dir, read_model
from kaldi_noisecomp.decoding.text.wer import compute_wer
from kaldi_noisecomp.decoding.transforms.mllr import MllrStats
from kaldi_noisecomp.io.kaldi.model_reader import _read_gmms
from kaldi_noisecomp.io.kaldi.tables import read_table
from kaldi_noisecomp.model.gaussians.posteriors import aligned_posteriors

pytestmark = pytest.mark.quick


def test_unadapted_words_and_score_are_kaldis(recipe, cli):
    for name in ("feats.scp", "utt2spk"):
        edit(f"noisy/{name}", lambda text: b"".join(text.splitlines(True)[:18]))
    cli("decode", "--method", "none", "graph", "noisy", "tri1/decode")
    ours, kaldis = (
        Path(name).read_text().splitlines()
        for name in ("tri1/decode/hyp.txt", "noisy/kaldi_hyp.txt")
    )
    assert list(map(str.split, ours)) == list(map(str.split, kaldis))
    assert Path("tri1/decode/wer").read_text() == Path("noisy/kaldi_wer").read_text()


def test_const_and_vector_graphs_decode_alike(recipe, cli):
    cli("decode", "graph", "noisy", "tri1/const")
    Path("formats/vector.fst").replace("graph/HCLG.fst")
    cli("decode", "graph", "noisy", "tri1/vector")
    assert Path("tri1/const/hyp.txt").read_text() == Path("tri1/vector/hyp.txt").read_text()


def test_fmllr_is_kaldis(recipe, cli):
    words = [
        "fmllr",
        "--method",
        "none",
        "tri1",
        "noisy",
        "ark:noisy/kaldi_ali.gz",
        "ark:trans.ark",
    ]
    assert "no fMLLR for 'm3'" in cli(*words, "--silence-weight", 1).err
    transforms = matrices("ark:trans.ark")
    np.testing.assert_allclose(
        transforms["f3"], matrices("ark:noisy/kaldi_fmllr.ark")["f3"], atol=0.02
    )
    np.testing.assert_array_equal(transforms["m3"], np.eye(39, 40))
    cli(*words, "--silence-weight", 0.2)
    assert np.abs(matrices("ark:trans.ark")["f3"] - transforms["f3"]).max() > 0.1
    assert "no fMLLR for 'f3'" in cli(*words, "--min-count", 10**6).err


def test_sat_decoding_writes_transforms_that_likes_takes(recipe, cli):
    cli("decode", "sat/graph", "noisy", "sat/first")
    cli("decode", "--fmllr", "sat/graph", "noisy", "sat/second")
    assert word_error_rate("sat/second") <= word_error_rate("sat/first")
    assert {key: m.shape for key, m in matrices("ark:sat/second/trans.1").items()} == {
        "f3": (24, 25),
        "m3": (24, 25),
    }
    plain = cli("likes", "sat", "noisy", "ark:-").out
    through = cli("likes", "--transforms", "ark:sat/second/trans.1", "sat", "noisy", "ark:-").out
    assert len(plain) == len(through) and plain != through


def test_mllr_recovers_a_known_map(deltas):
    model, random = deltas.final.model, np.random.default_rng(0)
    truth = np.eye(39, 40) + random.normal(0, 0.002, (39, 40))
    gaussians = np.tile(np.arange(model.num_gaussians), 3)
    inputs = model.means[gaussians] @ truth[:, :39].T + truth[:, 39]
    posteriors = aligned_posteriors(model, inputs, model.gaussian_pdfs[gaussians])
    stats = MllrStats(39)
    stats.add(
        model,
        inputs,
        posteriors._replace(values=(posteriors.gaussians == gaussians[posteriors.frames]) * 1.0),
    )
    np.testing.assert_allclose(stats.solve(500), truth, atol=1e-4)
    assert stats.solve(10**6) is None


@pytest.mark.parametrize("mode", ["ark", "ark,t"])
def test_likes_are_the_apis_even_in_parts(mode, recipe, cli, speech, monkeypatch):
    monkeypatch.setattr("kaldi_noisecomp.tasks.exports.likelihoods._VALUES_AT_ONCE", 5000)
    write_data_dir("few", {"a-0": speech[0], "a-1": speech[1][:0], "a-2": speech[2]})
    cli(
        "likes",
        "--method",
        "shrink",
        "--shrink-factor",
        "bilinear",
        "--nj",
        2,
        "tri1",
        "few",
        f"{mode}:likes",
    )
    adapter, found = (
        Adapter(load_model_dir("tri1"), "shrink", shrink_factor="bilinear"),
        matrices("ark:likes"),
    )
    expected = adapter.log_likelihoods(speech[2], adapter.estimate([speech[0], speech[2]]))
    np.testing.assert_allclose(found["a-2"], expected, rtol=1e-4)
    assert list(found) == ["a-0", "a-1", "a-2"] and not found["a-1"].size


@pytest.mark.parametrize("mode", ["ark,scp", "ark,t,scp"])
def test_tables_hold_the_models_of_the_files(mode, recipe, cli):
    cli("adapt", "tri1", "noisy", "out")
    cli("adapt", "tri1", "noisy", f"{mode}:models.ark,models.scp")
    assert (
        Path("models.ark")
        .read_bytes()
        .startswith(b"f3 <DIM" if ",t" in mode else b"f3 \0B<DIMENSION>")
    )
    table = dict(read_table("scp:models.scp", lambda reader: _read_gmms(reader, None)))
    np.testing.assert_array_equal(table["m3"].means, read_model("out/m3.mdl").means)
    assert read_model("out/m3.mdl").transitions.original in Path("tri1/final.mdl").read_bytes()


def test_a_graph_of_another_model_is_refused(recipe, cli):
    words = ["decode", "--model-dir", "sat", "graph", "noisy", "out"]
    assert "made for another model: it has" in cli.refuses(*words)
    for graph, model in (("graph", "sat"), ("sat/graph", "tri1")):
        Path(graph, "num_pdfs").unlink()
        assert "made for another model" in cli.refuses(
            "decode", "--model-dir", model, graph, "noisy", "out"
        )


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("HCLG.fst", lambda raw: raw[:-20], "cut or corrupt"),
        ("HCLG.fst", lambda raw: b"0 1 2 3\n", "not an OpenFst graph"),
        ("HCLG.fst", lambda raw: raw[:-4] + b"\xff\xff\xff\x0f", "impossible arc"),
        ("words.txt", lambda raw: b"<eps> 0\n", "lacks word"),
    ],
)
def test_a_damaged_graph_is_refused(file, change, cause, recipe, cli):
    edit(f"graph/{file}", change)
    assert cause in cli.refuses("decode", "graph", "noisy", "tri1/decode")
    assert not Path("tri1/decode").exists()


def test_scoring_with_empty_sentences():
    result = compute_wer({"a": [], "b": ["X", "Y"], "c": ["X"]}, {"a": ["Z"], "b": [], "c": ["X"]})
    assert str(result).startswith(
        "%WER 100.00 [ 3 / 3, 1 ins, 2 del, 0 sub ]\n%SER 66.67 [ 2 / 3 ]"
    )


def test_scoring_can_leave_out_tokens(recipe, cli):
    edit("noisy/text", lambda raw: raw.replace(b"\n", b" <NOISE>\n").replace(b"TWO", b"<UNK>"))
    cli("decode", "--ignore-words", "<NOISE>,<UNK>, TWO", "graph", "noisy", "tri1/decode")
    assert word_error_rate("tri1/decode") == 0 and "TWO" in Path("tri1/decode/hyp.txt").read_text()


def test_likes_come_in_the_order_of_the_keys_where_speakers_interleave(recipe, cli, speech):
    utterances = {f"{number}-{'ab'[number % 2]}": speech[number] for number in range(4)}
    write_data_dir("mixed", utterances, lambda key: key[-1])
    cli("likes", "tri1", "mixed", "ark:likes")
    assert list(matrices("ark:likes")) == list(utterances)
