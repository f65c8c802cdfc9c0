"""Noise states, digital silence, babble, and fMLLR from little speech."""

import gc
import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from support import (
    changing,
    demo_speech,
    matrices,
    noise,
    only_matrix,
    word_error_rate,
    write_audio_dir,
)

from kaldi_noisecomp import Adapter, decode_data_dir, read_environments, read_model
from kaldi_noisecomp.compensation.estimation.segmentation import (
    best_states,
    needed_states,
    path_score,
)
from kaldi_noisecomp.compensation.job.passes import WarpUse


def steady(speech):
    return {k: x + noise(len(x), 0.03, n, 0.7) for n, (k, x) in enumerate(speech.items())}


def records(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def test_the_path_through_the_states_is_the_best_of_all():
    random = np.random.default_rng(0)
    scores = [random.normal(0, 3, (length, 3)) for length in (1, 4, 7)]
    for own, path in zip(scores, best_states(scores, 2), strict=True):
        every = (np.array(p) for p in product(range(3), repeat=len(own)))
        assert path_score(own, path, 2) == pytest.approx(max(path_score(own, p, 2) for p in every))


def test_a_state_must_earn_its_cost():
    scores = np.repeat([[0, -9, -1], [-9, 0, -9], [-1, -9, 0]], 10, axis=0).astype(float)
    path = best_states([scores], 1)
    assert needed_states([scores], path, 1, 5).tolist() == [0, 1, 2]
    assert len(needed_states([scores], path, 1, 20)) == 2


def test_the_states_change_where_the_noise_does(recipe, cli):
    write_audio_dir("data", changing(demo_speech()))
    cli("estimate", "--states", "tri1", "data", "states.jsonl")
    header, entry, _ = records("states.jsonl")
    is_loud = np.array([state["noise_mean"][0] for state in entry["states"]])
    is_loud = is_loud > (is_loud.min() + is_loud.max()) / 2
    right = []
    for runs in entry["runs"].values():
        found = np.concatenate([np.full(b - a, is_loud[state]) for a, b, state in runs])
        right += list(found == (np.arange(len(found)) >= len(found) / 2))
    assert header["version"] == 2 and entry["frame_shift_ms"] == 10 and np.mean(right) > 0.95

    cli("likes", "tri1", "data", "ark:direct.ark")
    cli("likes", "--environments", "states.jsonl", "tri1", "data", "ark:stored.ark")
    assert Path("direct.ark").read_bytes() == Path("stored.ark").read_bytes()
    assert list(read_environments("states.jsonl")) == ["m3"]


def test_following_the_noise_pays(recipe, cli):
    write_audio_dir("data", changing(demo_speech() | demo_speech("f3")))
    one, states = (decode_data_dir("tri1", "data", track_noise=on).wer for on in (False, True))
    assert states < 2 and states < one / 2
    assert "differ in noise" in cli("adapt", "tri1", "data", "out").err
    assert sorted(path.name for path in Path("out").glob("[!.]*")) == ["f3.mdl", "m3.mdl"]


def test_steady_noise_has_one_state_and_the_first_format(recipe, cli):
    cli("estimate", "--states", "tri1", "noisy", "states.jsonl")
    cli("estimate", "tri1", "noisy", "one.jsonl")
    assert (
        records("states.jsonl") == records("one.jsonl") and records("one.jsonl")[0]["version"] == 1
    )


def test_a_long_recording_as_one_utterance(recipe):
    speech = changing(demo_speech())
    write_audio_dir("data", {"m3-all": np.concatenate(list(speech.values()) * 6)})
    write_audio_dir("parts", speech)
    words = [w for line in Path("parts/text").read_text().splitlines() for w in line.split()[1:]]
    Path("data/text").write_text(" ".join(["m3-all", *words * 6]))
    assert decode_data_dir("tri1", "data").wer < 3


def padded(samples):
    return np.pad(samples, 2400)


def with_dropouts(samples):
    return samples * (np.arange(len(samples)) % 4000 >= 300)


@pytest.mark.parametrize("dither", [0, 1])
@pytest.mark.parametrize("edit", [padded, with_dropouts])
def test_zeros_are_not_the_noise(edit, dither, recipe, cli):
    with open("conf/mfcc.conf", "a") as config:
        config.write(f"--dither={dither}\n")
    sounds, levels = steady(demo_speech()), []
    for name, own in {"whole": sounds, "edited": {k: edit(x) for k, x in sounds.items()}}.items():
        cli("estimate", "tri1", write_audio_dir(name, own), f"{name}.jsonl")
        found = read_environments(f"{name}.jsonl")["m3"]
        levels.append(found.normalisation.undo(found.noise_mean))
    assert np.abs(levels[0] - levels[1]).max() < 2
    assert decode_data_dir("tri1", "edited").wer < (2 if edit is padded else 10)


def test_a_written_model_hears_zeros_as_silence(recipe, cli):
    write_audio_dir("data", {key: padded(x) for key, x in steady(demo_speech()).items()})
    cli("adapt", "tri1", "data", "out")
    assert read_model("out/m3.mdl").num_gaussians > read_model("tri1/final.mdl").num_gaussians
    cli("decode", "--method", "none", "--model", "out/m3.mdl", "graph", "data", "tri1/decode")
    assert word_error_rate("tri1/decode") < 2


def test_zeros_alone_fall_back(recipe, cli):
    write_audio_dir("data", {"m3-00": np.zeros(8000)})
    assert "1 fell back" in cli("adapt", "tri1", "data", "out").err


@pytest.mark.parametrize("kernel", ["numpy", "fused"])
def test_babble_widens_the_pauses_more_than_the_phones(kernel, deltas, environment):
    def dynamic_variances(factor):
        variance = environment.noise_variance * [[1], [factor], [factor]]
        model = Adapter(deltas, kernel=kernel).adapt(replace(environment, noise_variance=variance))
        return model.variances[:, 13:]

    is_pause = deltas.final.is_pause[deltas.final.model.gaussian_pdfs]
    # Far above the speech's, variances grow in step with the noise's; the phones' by 0.6 of it.
    growth = dynamic_variances(2e4) - dynamic_variances(1e4)
    plain = Adapter(deltas, update="variances")
    louder = replace(environment, noise_variance=environment.noise_variance * [[1], [1e4], [1e4]])
    shares = growth / plain.adapt(louder).variances[:, 13:]
    assert np.median(shares[is_pause]) == pytest.approx(1, abs=0.02)
    assert np.median(shares[~is_pause]) == pytest.approx(0.6, abs=0.02)


def test_too_little_speech_keeps_the_first_pass(recipe, cli):
    write_audio_dir("data", steady(demo_speech(count=1)))
    cli("likes", "sat", "data", "ark:first.ark")
    said = cli("likes", "--fmllr", "--graph-dir", "sat/graph", "sat", "data", "ark:last.ark").err
    assert "no fMLLR" in said and np.array_equal(only_matrix("first.ark"), only_matrix("last.ark"))


def test_a_transform_from_little_speech_stays_near_the_identity(recipe, cli, monkeypatch):
    def distance(out):
        cli("decode", "--fmllr", "--min-count", 200, "graph", "data", out)
        return np.linalg.norm(matrices(f"ark:{out}/noisecomp_trans.1")["m3"] - np.eye(39, 40))

    write_audio_dir("data", steady(demo_speech(count=3)))
    held = distance("tri1/held")
    monkeypatch.setattr("kaldi_noisecomp.base.constants.fmllr.PRIOR_FRAMES", 0)
    assert held < 0.6 * distance("tri1/free")


def test_a_speakers_models_are_freed_without_the_garbage_collector(recipe):
    write_audio_dir("data", changing(demo_speech(count=6)))
    gc.collect()
    gc.disable()
    try:
        decode_data_dir("sat", "data", fmllr=True)
        left = {type(thing).__name__ for thing in gc.get_objects()}
    finally:
        gc.enable()
    assert not left & {"Speaker", "EstimatedSpeaker", "Decodable", "FeatureLikelihoods"}


@pytest.mark.parametrize("warp", [False, True])
def test_the_noise_of_quiet_speech_never_varies_more_than_speech(warp, recipe, deltas):
    adapter, features = Adapter(deltas, warp=warp, refine_iters=30), matrices("scp:train/feats.scp")
    spread = np.concatenate([x - x.mean(axis=0) for x in features.values()]).var(axis=0)
    for utterance in list(features.values())[::6]:
        assert (adapter.estimate(utterance).noise_variance[0] < 1.5 * spread).all()


def test_a_model_of_noisy_speech_is_adapted_to_clean_speech(recipe, cli):
    cli("adapt", "--per", "global", "tri1", "noisy", "in_noise")
    unadapted, adapted = (
        decode_data_dir("in_noise", "train", graph_dir="graph", method=method).wer
        for method in ("none", "vts")
    )
    assert adapted < 0.6 * unadapted


def test_pauses_count_for_the_compensated_transform_alone(recipe, cli):
    def transform(*options):
        cli(
            "fmllr",
            "--fmllr-passes",
            1,
            *options,
            "tri1",
            "noisy",
            "ark:noisy/kaldi_ali.gz",
            "ark:t",
        )
        return matrices("ark:t")["f3"]

    usual, none = ("--silence-weight", 0.01), ("--method", "none")
    assert np.array_equal(transform(*none), transform(*none, *usual))
    assert not np.allclose(transform(), transform(*usual), atol=0.01)


def test_a_noise_state_keeps_the_warp_under_fmllr_as_far_as_it_masks_speech(deltas, speech):
    adapter = Adapter(deltas)
    found, prepared = adapter.estimate(speech), adapter._prepared
    with_states, without = map(
        prepared.passes.after_fmllr, (WarpUse.KEEP_MASKED_SHARE, WarpUse.DROP)
    )
    for level, share in ((-500, 0), (500, 1)):
        state = replace(found, noise_mean=found.noise_mean + level * deltas.front_end.bands.level)
        assert prepared.passes.environment_in(with_states, state).warp == pytest.approx(
            share * found.warp + (1 - share) * np.eye(13, 14), abs=1e-6
        )
    means = prepared.model(found, with_states).means
    assert not np.allclose(means, prepared.model(found, without).means, atol=0.01)
