"""The Python API: on directories, with objects for paths, and on arrays."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import (
    adapter_for,
    changing,
    demo_speech,
    matrices,
    only_matrix,
    tree,
    word_error_rate,
    write_audio_dir,
)

import kaldi_noisecomp as nc
from kaldi_noisecomp import NoiseCompError, adapt_data_dir, decode_data_dir
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.model.features.cmvn import cmvn_stats

pytestmark = pytest.mark.quick


def test_adapting_a_directory_is_the_command(recipe, cli):
    cli("adapt", "--method", "lagrange", "--refine-iters", 2, "tri1", "noisy", "command")
    keys = adapt_data_dir("tri1", Path("noisy"), Path("python"), method="lagrange", refine_iters=2)
    assert keys == ["f3", "m3"] and tree("python") == tree("command")


def test_decoding_a_directory_is_the_command(recipe, cli):
    cli("decode", "--method", "jacobian", "graph", "noisy", "tri1/command")
    found = decode_data_dir("tri1", "noisy", "python", method="jacobian")
    assert tree("python") == tree("tri1/command") and found.report == Path("python/wer").read_text()
    assert found.wer == pytest.approx(word_error_rate("python"), abs=0.01) and found.wer > 0

    Path("noisy/text").unlink()
    before = set(recipe.rglob("*"))
    unscored = decode_data_dir("tri1", "noisy", graph_dir="graph", method="jacobian")
    assert (unscored.words, unscored.wer) == (found.words, None) and set(
        recipe.rglob("*")
    ) == before


def test_a_misspelt_option(recipe):
    with pytest.raises(NoiseCompError, match="did you mean 'max_active'"):
        decode_data_dir("tri1", "noisy", max_activ=9)


def test_objects_work_where_their_paths_do(recipe, cli):
    Path("conf/mfcc.conf").rename("elsewhere.conf")
    model_dir, config = (
        nc.load_model_dir("tri1", "elsewhere.conf"),
        {"mfcc_config": "elsewhere.conf"},
    )
    cli("estimate", "--mfcc-config", "elsewhere.conf", "tri1", "noisy", "e.jsonl")
    environments = nc.read_environments("e.jsonl")
    adapt_data_dir("tri1", "noisy", "paths", environments="e.jsonl", **config)
    adapt_data_dir(model_dir, "noisy", "objects", environments=environments)
    assert tree("objects") == tree("paths")

    adapted = nc.Adapter(model_dir).adapt(environments["f3"])
    wanted = decode_data_dir("tri1", "noisy", method="none", model="paths/f3.mdl", **config)
    assert decode_data_dir(model_dir, "noisy", method="none", model=adapted) == wanted
    with_model = nc.load_model_dir(model_dir, model=adapted)
    assert decode_data_dir(with_model, "noisy", method="none") == wanted
    assert decode_data_dir(model_dir, "noisy", method="none") != wanted
    assert nc.LiveRecogniser(with_model).sample_rate == 8000
    aligning = nc.load_model_dir("aligning/tri", "elsewhere.conf")
    found = nc.align_data_dir(aligning, "noisy", lang="aligning/lang", method="none")
    assert len(found.utterances) == 36
    with pytest.raises(NoiseCompError, match="as model="):
        decode_data_dir(adapted, "noisy")
    with pytest.raises(NoiseCompError, match="'f3' has a str"):
        decode_data_dir(model_dir, "noisy", environments={"f3": "e.jsonl"})


def test_features_tracks_and_fmllr_on_arrays_are_those_of_the_commands(recipe, cli):
    write_audio_dir("data", changing(demo_speech(count=12)))
    model_dir = nc.load_model_dir("tri1")
    sounds = [soundfile.read(file) for file in sorted(Path("data/wav").iterdir())]
    features = [nc.compute_features(model_dir, *sound) for sound in sounds]
    adapter = nc.Adapter(model_dir, kernel="numpy")
    tracks = adapter.track(features)
    cli("likes", "--kernel", "numpy", "tri1", "data", "ark:likes")
    assert len(tracks[0]) > 1
    scores = adapter.log_likelihoods(features[0], tracks[0])
    np.testing.assert_allclose(scores, matrices("ark:likes")["m3-00"], rtol=1e-4)
    with pytest.raises(NoiseCompError, match="does not cover"):
        adapter.log_likelihoods(features[0][1:], tracks[0])
    assert adapter.estimate_fmllr(features, tracks, graph_dir="graph").shape == (39, 40)

    steady, environment = (
        ("--track-noise", "false", "--kernel", "numpy"),
        adapter.estimate(features),
    )
    cli("decode", "--fmllr", *steady, "graph", "data", "tri1/out")
    cli("likes", *steady, "--transforms", "ark:tri1/out/noisecomp_trans.1", "tri1", "data", "ark:l")
    fmllr = adapter.estimate_fmllr(features, environment, graph_dir="graph")
    np.testing.assert_allclose(fmllr, only_matrix("tri1/out/noisecomp_trans.1"), atol=1e-3)
    scores = adapter.log_likelihoods(features[0], environment, fmllr=fmllr)
    np.testing.assert_allclose(scores, matrices("ark:l")["m3-00"], rtol=1e-3)


def test_fmllr_from_alignments_is_that_of_the_command(recipe, cli, speech):
    cli("align", "--kaldi-graph", "true", "noisy", "aligning/lang", "aligning/tri", "ali")
    cli("fmllr", "--track-noise", "false", "aligning/tri", "noisy", "ark:ali/ali.1.gz", "ark:t")
    ids, adapter = (
        [one for _, one in read_alignments("ark:ali/ali.1.gz")],
        nc.Adapter("aligning/tri"),
    )
    environment = adapter.estimate(speech)
    found = adapter.estimate_fmllr(speech, environment, alignments=ids[:18])
    np.testing.assert_allclose(found, matrices("ark:t")["f3"], atol=1e-2)
    assert adapter.estimate_fmllr(speech[0], environment, alignments=ids[0]) is None
    with pytest.raises(NoiseCompError, match="graph_dir or alignments"):
        adapter.estimate_fmllr(speech, environment)


def test_an_environment_may_be_changed_in_place(deltas, speech):
    adapter = nc.Adapter(deltas)
    environment = adapter.estimate(speech)
    before = adapter.log_likelihoods(speech[0], environment)
    environment.noise_mean[0] += 20
    after = adapter.log_likelihoods(speech[0], environment)
    assert np.array_equal(after, nc.Adapter(deltas).log_likelihoods(speech[0], environment))
    adapter.adapt(environment).means[:] = 0
    assert np.array_equal(after, adapter.log_likelihoods(speech[0], environment))
    assert not np.allclose(before, after)


@pytest.mark.parametrize(("name", "value"), [("exponent", 1), ("warp", False)])
def test_an_adapters_options_apply_to_a_stored_environment(name, value, recipe, cli):
    cli("estimate", "tri1", "noisy", "e.jsonl")
    cli("adapt", "--environments", "e.jsonl", f"--{name}", value, "tri1", "noisy", "out")
    found = nc.Adapter("tri1", **{name: value}).adapt(nc.read_environments("e.jsonl")["f3"])
    np.testing.assert_allclose(found.means, nc.read_model("out/f3.mdl").means, atol=1e-3)


def test_what_an_environment_lacks_is_named(deltas, speech, environment, caplog):
    bare, adapter = replace(environment, normalisation=None, sample=None), nc.Adapter(deltas)
    scores = adapter.log_likelihoods(speech[0], bare, cmvn_stats=cmvn_stats(speech, 13))
    assert np.array_equal(scores, adapter.log_likelihoods(speech[0], environment))
    assert not caplog.messages
    adapter.log_likelihoods(speech[0], bare)
    assert "CMVN is not known" in caplog.text
    adapter_for(deltas, "data-driven").adapt(bare)
    assert "no sample of real frames" in caplog.text
    assert adapter.adapt(None) is deltas.final.model and "unadapted model" in caplog.text
