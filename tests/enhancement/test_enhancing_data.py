"""`enhance`, and what builds on it."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import correlate
from support import demo_speech, table, tree, word_error_rate, write_audio_dir

from kaldi_noisecomp import decode_data_dir, enhance_audio, read_environments, write_matrices


def in_a_room(cli, sounds):
    cli("add-noise", "--room", 0.8, "--noise", "none", write_audio_dir("dry", sounds), "room")
    return "room"


@pytest.fixture
def room(recipe, cli):
    return in_a_room(cli, demo_speech("rms", 8) | demo_speech("f3", 8))


def samples(directory, key):
    return soundfile.read(table(f"{directory}/wav.scp")[key], dtype="int16")[0]


def test_a_room_keeps_the_length_the_time_and_the_power(recipe, cli):
    write_audio_dir("dry", {key: x / 2 for key, x in demo_speech(count=1).items()})
    soundfile.write("room.wav", np.r_[np.zeros(50), 0.5, np.zeros(799), 0.25], 8000)
    cli("add-noise", "--room", "room.wav", "--noise", "none", "dry", "room")
    dry, heard = (samples(name, "m3-00").astype(float) for name in ("dry", "room"))
    expected = dry + 0.5 * np.r_[np.zeros(800), dry[:-800]]
    assert heard == pytest.approx(expected * np.sqrt((dry @ dry) / (expected @ expected)), abs=1)
    assert "0.05 to 5" in cli.refuses("add-noise", "--room", 30, "dry", "other")


def test_it_lowers_the_error_rate_in_a_room(recipe, cli):
    room = in_a_room(
        cli, {k: x for name in ("rms", "f3", "m3", "m7") for k, x in demo_speech(name).items()}
    )
    decode = ["decode", "--search", "compiled"]
    assert "sounds reverberant" in cli(*decode, "graph", room, "tri1/plain").err
    assert "sounds reverberant" in cli("adapt", "tri1", room, "models").err
    assert "reverberant" not in cli(*decode, "graph", "dry", "tri1/dry").err
    assert "reverberation time" in cli("enhance", room, "cleaned").err
    assert "sounds reverberant" not in cli(*decode, "graph", "cleaned", "tri1/cleaned").err
    cli(*decode, "--rooms", "false", "graph", room, "tri1/noise_only")
    assert word_error_rate("tri1/cleaned") < 0.6 * word_error_rate("tri1/noise_only")
    assert word_error_rate("tri1/cleaned") < word_error_rate("tri1/plain")


def test_decode_hears_the_cleaned_audio(room, cli):
    cli("enhance", room, "cleaned")
    cli("decode", "graph", "cleaned", "tri1/cleaned")
    cli("decode", "--enhance", "true", "graph", room, "tri1/at_once")
    assert tree("tri1/at_once") == tree("tri1/cleaned")


def test_the_same_bytes_from_jobs_shares_and_python(room, cli):
    Path(room, "spk2gender").write_text("f3 f\nrms m\n")
    cli("enhance", room, "one")
    cli("enhance", "--nj", 2, room, "two")
    assert "Run every share" in cli.refuses("enhance", "--join", "shares", room, "three")
    for job in (1, 2, 3):
        cli("enhance", "--share", f"{job}/3", room, "shares")
    cli("enhance", "--join", "shares", room, "three")
    made = [tree(name) | {"wav.scp": None} for name in ("one", "two", "three")]
    assert made[0] == made[1] == made[2] and {"spk2gender", "text", "spk2utt"} < made[0].keys()
    keys = [key for key in table("one/wav.scp") if key.startswith("f3")]
    for key, own in zip(keys, enhance_audio([samples(room, k) for k in keys], 8000), strict=True):
        assert np.array_equal(own, samples("one", key))


@pytest.fixture
def meeting(recipe):
    """One recording behind a pipe: a noisy speaker, then a clean one, on two channels."""
    clean = np.concatenate([np.pad(x, 2000) for x in demo_speech("rms", 4).values()])[:80000] / 2
    clean += np.random.default_rng(1).normal(0, 1e-4, 80000)
    sound = np.r_[clean + np.random.default_rng(0).normal(0, clean.std() / 2, 80000), clean]
    Path("data").mkdir()
    soundfile.write("long.wav", np.stack([sound, sound[::-1]], axis=1), 8000, "PCM_16")
    Path("data/wav.scp").write_text("long cat long.wav |\n")
    Path("data/segments").write_text("a-1 long 0.25 9.5\nb-1 long 10.5 -1\n")
    Path("data/utt2spk").write_text("a-1 a\nb-1 b\n")
    Path("data/reco2dur").write_text("long 20\n")
    return soundfile.read("long.wav", dtype="int16")[0]


def test_segments_keep_their_recording_and_each_speaker_is_judged(meeting, cli):
    cli("enhance", "data", "out")
    cleaned, done = samples("out", "long"), table("out/spk2enhancement")
    assert done["a"].endswith("taking out noise") and done["b"].endswith("left as it is")
    assert len(cleaned) == len(meeting) and np.array_equal(cleaned[80100:], meeting[80100:, 0])
    noisy, clean = cleaned[:80000].astype(float), meeting[80000:, 0].astype(float)
    assert correlate(noisy, clean).argmax() == 79999
    assert np.std(noisy - clean) < 0.8 * np.std(meeting[:80000, 0] - clean)
    assert table("out/segments") == {"a-1": "long 0.25 9.5", "b-1": "long 10.5 -1.0"}
    assert table("out/reco2dur") == {"long": "20"}


def test_the_sides_of_a_conversation_become_recordings(meeting, cli):
    Path("data/segments").write_text("a-1 long 0 9 0\nb-1 long 1 9 1\n")
    assert "reco2dur is left out" in cli("enhance", "--denoise", "false", "data", "out").err
    assert np.array_equal(samples("out", "long-1"), meeting[:, 1])
    assert table("out/segments")["b-1"] == "long-1 1.0 9.0"


def test_a_missing_extra_is_one_line_and_leaves_nothing(meeting, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyrnnoise", None)
    before = set(Path().iterdir())
    assert "pip install" in cli.refuses("enhance", "data", "out")
    assert set(Path().iterdir()) == before
    cli("enhance", "--denoise", "false", "data", "out")


def test_refusals(meeting, cli):
    assert "input directory" in cli.refuses("enhance", "data", "data")
    assert "2/8" in cli.refuses("enhance", "--share", "3/2", "data", "out")
    assert "no wav.scp" in cli.refuses("decode", "--enhance", "graph", "noisy", "tri1/decode")
    assert "without --enhance" in cli.refuses(
        "decode", "--denoise", "true", "graph", "data", "tri1/d"
    )


def test_a_condition_of_an_experiment(room, cli):
    Path("rooms.yaml").write_text(
        "models: [tri1]\nmethods: {vts: , fMLLR: {method: none, fmllr: true, fmllr-passes: 1}}\n"
        "conditions: {cleaned: {data: dry, room: 0.8, enhance: true, denoise: false}}\n"
    )
    cli("evaluate", "rooms.yaml", "out")
    rate = decode_data_dir("tri1", room, enhance=True, denoise=False).wer
    assert f",{rate:.2f}," in Path("out/results.csv").read_text().splitlines()[1]
    assert "Noise over time" in Path("out/report.html").read_text()


@pytest.fixture
def hissing(request, recipe, cli):
    """Speech in white noise, and that noise alone in `noise.wav`."""
    random, speech = np.random.default_rng(0), demo_speech("rms", getattr(request, "param", 2))
    soundfile.write("noise.wav", random.normal(0, 0.02, 24_000), 8000, "PCM_16")
    return write_audio_dir(
        "hiss", {k: x / 2 + random.normal(0, 0.02, len(x)) for k, x in speech.items()}
    )


@pytest.mark.parametrize("hissing", [6], indirect=True)  # utterances enough for fMLLR
def test_no_transforms_are_left_that_fit_audio_which_is_gone(hissing, cli):
    decoding = ["decode", "graph", hissing, "tri1/out"]
    aligning = ["align", hissing, "aligning/lang", "aligning/tri", "ali"]
    for words in (decoding, aligning):
        cli(*words, "--fmllr")
        assert Path(words[-1], "trans.1").exists()
        assert "no transforms are written" in cli(*words, "--fmllr", "--enhance").err
        assert not list(Path(words[-1]).glob("*trans*"))
    assert Path("ali/num_jobs").read_text() == "1\n"


def test_estimate_hears_the_cleaned_audio(hissing, cli):
    cli("enhance", hissing, "cleaned")
    at_once = cli("estimate", "--per", "global", "--enhance", "tri1", hissing, "-").out
    assert at_once == cli("estimate", "--per", "global", "tri1", "cleaned", "-").out


def test_a_noise_recording_is_cleaned_as_the_speech_is(hissing, cli):
    def level(*options):
        cli("estimate", "--refine-iters", 0, *options, "tri1", hissing, "found.jsonl")
        found = read_environments("found.jsonl")["rms"]
        return found.normalisation.undo(found.noise_mean)[0]

    recorded = ["--noise-recording", "noise.wav"]
    cleaned = level(*recorded, "--enhance")
    assert cleaned == pytest.approx(level("--enhance"), abs=2)
    assert cleaned < level(*recorded) - 6
    write_matrices("ark:noise.ark", [("global", np.ones((20, 13)))])
    words = ["estimate", "--noise-recording", "ark:noise.ark", "--enhance", "tri1", hissing, "-"]
    assert "cannot clean the features" in cli(*words).err


def test_development_data_is_cleaned_too(hissing, cli):
    cli("add-noise", write_audio_dir("dry", demo_speech("f3", 2)), "dev")
    words = ["decode", "--method", "alpha-jacobian", "--enhance", "graph", hissing, "tri1/out"]
    assert re.search("f3: SNR .* taking out noise", cli(*words, "--dev-data", "dev").err)
    assert "shares its features or audio" in cli.refuses(*words, "--dev-data", hissing)
