import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from paper import F_STAR, F
from support import (
    ADAPTING,
    DATA,
    FIXTURES,
    matrices,
    sound_models,
    tree,
    word_error_rate,
    write_data_dir,
)

from kaldi_noisecomp import (
    Adapter,
    NoiseCompError,
    read_environments,
    read_model,
    write_environments,
    write_matrices,
    write_model,
)
from kaldi_noisecomp.experiments.demo.experiment import write_clean_data
from kaldi_noisecomp.io.kaldi.tables import read_alignments

NO_CMN = np.array([[0] * 13 + [1], [0] * 14], float)
CHANNEL = np.array([-6, 5, -4, 3, *[0] * 9])
NOISE = np.array([-12, -4, 2, 0, 3, *[0] * 8])


@pytest.fixture(scope="module")
def simulated():
    """The training speakers, through a known channel and in a known noise."""
    by_speaker, random = {}, np.random.default_rng(0)
    for key, features in matrices(f"ark:{FIXTURES}/train/feats.ark").items():
        by_speaker.setdefault(key.split("-")[0], []).append(features)
    clean = [
        features - np.concatenate(own).mean(axis=0)
        for own in by_speaker.values()
        for features in own
    ]
    return [
        np.logaddexp((x + CHANNEL) @ F_STAR.T, random.normal(NOISE, 2, x.shape) @ F_STAR.T) @ F.T
        for x in clean
    ]


def spectral_error(estimate, truth):
    return np.sqrt(np.mean(np.square(F_STAR @ (estimate - truth))))


@pytest.mark.parametrize("channel", ["ml", "iterative"])
def test_a_known_environment_is_recovered(channel, deltas, simulated):
    found = Adapter(deltas, exponent=1, channel=channel).estimate(simulated, cmvn_stats=NO_CMN)
    assert spectral_error(found.noise_mean, NOISE) < 0.15
    assert spectral_error(found.channel, CHANNEL) < 0.6 < spectral_error(0, CHANNEL) / 2
    assert np.abs(np.log(found.noise_variance[0] / 4)).max() < 0.7


def test_refinement_improves_on_the_first_estimate(deltas, simulated):
    first, refined = (
        Adapter(deltas, exponent=1, refine_iters=n).estimate(simulated, cmvn_stats=NO_CMN)
        for n in (0, 4)
    )
    assert spectral_error(refined.noise_mean, NOISE) < spectral_error(first.noise_mean, NOISE)
    assert spectral_error(refined.channel, CHANNEL) < spectral_error(first.channel, CHANNEL)


def test_the_first_milliseconds(deltas, speech):
    adapter = Adapter(deltas, noise_from="first", first_ms=70, refine_iters=0, channel="none")
    found = adapter.estimate(speech[0], cmvn_stats=NO_CMN)
    np.testing.assert_allclose(found.noise_mean, speech[0][:7].mean(axis=0), atol=1e-4)
    assert not found.channel.any()


def estimated(cli, *options):
    cli("estimate", *options, "tri1", "noisy", "found.jsonl")
    return read_environments("found.jsonl")


def raw_noise(environment):
    return environment.normalisation.undo(environment.noise_mean)


def test_a_noise_recording(recipe, cli, speech):
    write_matrices("ark:noise.ark", [("f3", speech[0][:15]), ("global", speech[1][:15])])
    found = estimated(cli, "--noise-recording", "ark:noise.ark", "--refine-iters", 0)
    np.testing.assert_allclose(raw_noise(found["f3"]), speech[0][:15].mean(axis=0), atol=1e-3)
    np.testing.assert_allclose(raw_noise(found["m3"]), speech[1][:15].mean(axis=0), atol=1e-3)
    options = ["--mfcc-config", "formats/mfcc.conf", "--refine-iters", 0]
    from_audio = estimated(cli, "--noise-recording", "formats/speech.wav", *options)
    np.testing.assert_allclose(
        raw_noise(from_audio["f3"]), matrices("ark:formats/mfcc.ark")["a"].mean(0), atol=0.01
    )


def test_one_speakers_noise_is_not_given_to_the_others(recipe, cli, speech):
    words = ["estimate", "--noise-recording", "ark:noise.ark", "tri1", "noisy", "found.jsonl"]
    for key, missing in (("f3", "'m3'"), ("f3-00", "'f3-01'")):
        write_matrices("ark:noise.ark", [(key, speech[0][:15])])
        said = cli.refuses(*words)
        assert "has no entry for" in said and missing in said
    write_matrices("ark:noise.ark", [("cafe", speech[0][:15])])
    assert "'cafe', names no speaker or utterance, so it serves for all" in cli(*words).err
    write_matrices("ark:noise.ark", [("global", speech[0][:15])])
    assert "warning" not in cli(*words).err


def test_the_silence_of_an_alignment(recipe, cli, deltas):
    cli(
        "estimate",
        "--noise-alignment",
        "ark:tri1/ali.1.gz",
        "--refine-iters",
        0,
        "tri1",
        "train",
        "found",
    )
    features, phones = matrices("scp:train/feats.scp"), deltas.final.model.transitions.phones
    silence = [
        features[key][phones[ids] == 1]
        for key, ids in read_alignments("ark:tri1/ali.1.gz")
        if key.startswith("slt")
    ]
    np.testing.assert_allclose(
        raw_noise(read_environments("found")["slt"]), np.concatenate(silence).mean(0), atol=0.05
    )
    assert "none of the utterances" in cli.refuses(
        "estimate", "--noise-alignment", "ark:tri1/ali.1.gz", "tri1", "noisy", "x"
    )


@pytest.mark.parametrize(("per", "count"), [("speaker", 2), ("utterance", 36), ("global", 1)])
@pytest.mark.parametrize("method", ["vts", "data-driven"])
def test_saved_environments_give_the_same_models(per, count, method, recipe, cli):
    options = ["--per", per, "--method", method, "--train-data", "train"]
    if method == "data-driven":
        options += ["--frames-per-gaussian", 3]
    assert len(estimated(cli, *options)) == count
    cli("adapt", *options, "tri1", "noisy", "direct")
    cli("adapt", *options, "--environments", "found.jsonl", "tri1", "noisy", "saved")
    assert tree("direct") == tree("saved") and len(tree("saved")) == count


def test_utterances_share_their_speakers_channel(recipe, cli, monkeypatch):
    monkeypatch.setattr("kaldi_noisecomp.base.constants.estimation.SPEAKER_UTTERANCES", 5)
    found = estimated(cli, "--per", "utterance")
    assert len({environment.channel.tobytes() for environment in found.values()}) == 2
    assert len({environment.noise_mean.tobytes() for environment in found.values()}) == 36


def test_decode_follows_noise_that_changes_between_utterances(recipe, cli):
    cli(
        "add-noise",
        "--noise",
        "white,brown",
        "--snr",
        "0,25",
        write_clean_data(Path("clean")),
        "mixed",
    )
    cli("decode", "graph", "mixed", "tri1/tracked")
    assert (
        "differ in noise"
        in cli("decode", "--track-noise", "false", "graph", "mixed", "tri1/pooled").err
    )
    assert word_error_rate("tri1/tracked") < word_error_rate("tri1/pooled")


def test_clean_speech_is_not_harmed(recipe, cli):
    write_clean_data(Path("clean"))
    for method in ("none", "vts"):
        cli("decode", "--method", method, DATA / "model/graph", "clean", f"tri1/{method}")
    assert word_error_rate("tri1/vts") <= word_error_rate("tri1/none") < 3


def test_version_1_of_the_file_stays_readable(tmp_path):
    records = [
        {"format": "kaldi-noisecomp-environments", "version": 1},
        {
            "key": "anna",
            "environment": {
                "exponent": 0.5, "channel": [1, 2], "noise_mean": [3, 4],
                "noise_variance": [[5, 6]], "scale": [1, 2], "warp": [[1, 0, 7], [0, 1, 8]],
                "normalisation": [[9, 9], [1, 1]],
            },
        },
        {"key": "bert", "environment": None},
        {"count": 2},
    ]  # fmt: skip
    (tmp_path / "a").write_text("".join(json.dumps(record) + "\n" for record in records))
    write_environments(read_environments(tmp_path / "a"), tmp_path / "b")
    assert list(map(json.loads, (tmp_path / "b").read_text().splitlines())) == records


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace('"version": 1', '"version": 5'), "Upgrade"),
        (lambda text: text[: text.rindex("{")], "is cut"),
        (
            lambda text: text.replace('"noise_variance": [[', '"noise_variance": [[-'),
            "line 2.*positive",
        ),
        (lambda text: text.replace('"channel": [', '"channel": [1, '), "line 2.*shape"),
    ],
)
def test_bad_environment_files(change, cause, environment, tmp_path):
    write_environments({"a": environment}, tmp_path / "a")
    (tmp_path / "a").write_text(change((tmp_path / "a").read_text()))
    with pytest.raises(NoiseCompError, match=cause):
        read_environments(tmp_path / "a")


def test_environments_of_other_data_or_models_are_refused(recipe, cli):
    estimated(cli)
    assert "no environment for 'Andy'" in cli.refuses(
        "adapt", "--environments", "found.jsonl", "tri1", "train", "out"
    )
    assert "model needs (5, 13)" in cli.refuses(
        "adapt", "--environments", "found.jsonl", "sat", "noisy", "out"
    )


def test_a_wrong_environment_draws_a_warning(recipe, cli):
    assert "warning" not in cli("adapt", "tri1", "noisy", "out").err
    Path("loud.txt").write_text(f"[ {'0 ' * 39}\n 60 {'0 ' * 38}\n {'1 ' * 39}]")
    log = cli("adapt", "--environments", "loud.txt", "tri1", "noisy", "out").err
    assert "lowers the log-likelihood" in log and "check that loud.txt" in log


@pytest.mark.parametrize("method", ["vts", "jacobian", "fast-pmc"])
def test_clean_speech_draws_no_warning(method, recipe, cli):
    assert "warning" not in cli("adapt", "--method", method, "tri1", "train", "out").err


@pytest.fixture
def hard_signals(recipe, speech):
    level, noise = F.sum(axis=1), np.concatenate([features[:15] for features in speech])
    silence = np.tile(-15.9 * level, (200, 1))
    drowned = (
        np.logaddexp(speech[0] @ F_STAR.T, np.resize(noise, speech[0].shape) @ F_STAR.T + 3) @ F.T
    )
    utterances = {
        "drowned": drowned, "empty": speech[0][:0], "loud": speech[0] + 9.2 * level, "noise": noise,
        "one": speech[0][:1], "padded": np.vstack([silence, speech[0], silence]),
        "quiet": speech[0] - 9.2 * level, "silence": silence, "sudden": speech[0][40:-40],
    }  # fmt: skip
    return write_data_dir("hard", utterances)


@pytest.mark.parametrize("model", ["tri1", "sat"])
@pytest.mark.parametrize("cmvn", ["", "--norm-means=false", "--norm-vars=true"])
def test_hard_signals_give_sound_models_or_a_counted_fallback(model, cmvn, hard_signals, cli):
    Path(model, "cmvn_opts").write_text(cmvn)
    for method in ADAPTING:
        options = ["--method", method, *(["--samples", 8] if method == "pmc-sampled" else [])]
        if "data" in method:
            options += ["--train-data", "train", "--frames-per-gaussian", 3]
        log = cli("adapt", *options, model, hard_signals, method).err
        assert (
            "9 utterances, 3 fell back" in log.splitlines()[-1]
            and log.count("no estimate for") == 3
        )
        assert len(sound_models(method)) == 9
    unadapted = Path(model, "final.alimdl" if model == "sat" else "final.mdl").read_bytes()
    assert [Path(f"vts/{key}.mdl").read_bytes() for key in ("empty", "one", "silence")] == [
        unadapted
    ] * 3


def test_gain_and_padding_do_not_mislead_the_estimate(hard_signals, cli):
    Path("tri1/cmvn_opts").write_text("--norm-means=false")
    cli("decode", "--fmllr", "--mllr", "graph", hard_signals, "tri1/decode")
    lines = Path("tri1/decode/hyp.txt").read_text().splitlines()
    words = {key: rest for key, *rest in map(str.split, lines)}
    assert len(words) == 9 and words["empty"] == []
    assert words["loud"] == words["quiet"] and len(words["loud"]) >= 6
    cli("estimate", "tri1", hard_signals, "found")
    found = read_environments("found")
    middle = (found["loud"].noise_mean + found["quiet"].noise_mean) / 2
    assert spectral_error(found["padded"].noise_mean, middle) < 0.3


def test_gaussians_of_zero_weight(recipe, cli):
    model = read_model("tri1/final.mdl")
    weights = model.weights.copy()
    weights[1], weights[0] = weights[0] + weights[1], 0
    write_model(replace(model, weights=weights), "tri1/final.mdl")
    for method in ADAPTING:
        cli(
            "adapt",
            "--method",
            method,
            "--train-data",
            "train",
            "--per",
            "global",
            "tri1",
            "noisy",
            method,
        )
        assert sound_models(method)["final"].weights[0] == 0
