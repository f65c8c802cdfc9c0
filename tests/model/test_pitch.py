"""Pitch from audio, against what Kaldi's programs wrote, for Kaldi's models and for MFA's."""

import json
from dataclasses import replace
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile
from support import DATA, FIXTURES, copy_tree, demo_speech, only_matrix, write_audio_dir

from kaldi_noisecomp import load_model_dir, read_model
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.model.corpus.corpus import Corpus
from kaldi_noisecomp.model.features.pitch import tracker
from kaldi_noisecomp.model.features.pitch.config import COLUMNS, find_pitch_config
from kaldi_noisecomp.model.features.pitch.processing import process_pitch
from kaldi_noisecomp.model.features.pitch.tracker import track_pitch

PITCH = FIXTURES / "pitch"
AUDIO = {
    "kaldi": DATA / "audio/f3-00.flac",
    "mfa": DATA / "audio/f3-00.flac",
    "wide": FIXTURES / "formats/speech_44100.wav",
    "unusual": DATA / "audio/m3-00.flac",
}
VOICING, NORMALISED, DELTA, RAW = COLUMNS
NARROW = {"sample_frequency": 8000, "high_frequency": 4000, "dither": 0, "energy_floor": 0}
ALIGN = ("align", "--method", "none", "--beam", 500, "--textgrids=false")


def config_of(name):
    return find_pitch_config([PITCH / name])


def samples_of(name):
    return AudioSpan(str(AUDIO[name])).read()[1]


def features_from(model, data):
    front_end = load_model_dir(model, data_dir=data).front_end
    return Corpus(read_data_dir(data), front_end).speaker("f3").features("f3-00")


def agreement_with_kaldi(directory):
    kaldi = dict(read_alignments(f"ark:{PITCH}/ali.gz"))
    ours = dict(read_alignments(f"ark:{directory}/ali.1.gz"))
    return np.concatenate([kaldi[key] == ours[key] for key in kaldi]).mean()


def write_meta(model, version="3.0.0", **features):
    Path(model, "cmvn_opts").unlink(missing_ok=True)
    meta = {"version": version, "features": NARROW | features}
    Path(model, "meta.json").write_text(json.dumps(meta))


@pytest.fixture
def data(recipe):
    """One utterance, in a recipe whose conf/ is that of the model with pitch."""
    for name in ("mfcc.conf", "pitch.conf"):
        Path("conf", name).write_bytes((PITCH / "conf" / name).read_bytes())
    return write_audio_dir("data", demo_speech("f3", 1))


@pytest.mark.parametrize("name", AUDIO)
def test_the_track_is_kaldis(name):
    options, kaldi = config_of(name).tracking, only_matrix(PITCH / name / "track.ark")
    track = track_pitch([samples_of(name)], options)
    steps = np.rint(np.abs(np.log(track[:, 1] / kaldi[:, 1])) / np.log1p(options.lag_step))
    assert steps.max() <= 2 and np.mean(steps == 0) > 0.9
    assert np.abs(track[:, 0] - kaldi[:, 0])[steps == 0].max() < 1e-4


@pytest.mark.parametrize("name", AUDIO)
def test_the_processing_is_kaldis(name):
    features = process_pitch(only_matrix(PITCH / name / "track.ark"), config_of(name).processing)
    np.testing.assert_allclose(features, only_matrix(PITCH / name / "features.ark"), atol=2e-5)


def test_noise_that_is_asked_for_falls_on_delta_pitch_and_repeats():
    track, quiet = only_matrix(PITCH / "kaldi/track.ark"), config_of("kaldi").processing
    noisy = replace(quiet, delta_noise=0.005)
    added = process_pitch(track, noisy) - process_pitch(track, quiet)
    assert added.std(axis=0) == pytest.approx([0, 0, 0.05], rel=0.2)
    assert np.array_equal(process_pitch(track, noisy), process_pitch(track, noisy))


def test_a_search_in_blocks_finds_the_same_track(monkeypatch):
    options, samples = config_of("mfa").tracking, samples_of("mfa")
    whole = track_pitch([samples], options)
    monkeypatch.setattr(tracker, "_BLOCK_FRAMES", 64)
    np.testing.assert_allclose(track_pitch(np.array_split(samples, 7), options), whole, atol=1e-6)


@pytest.mark.parametrize("penalty", [0, 0.1])
@pytest.mark.parametrize(("count", "frames"), [(0, 0), (198, 0), (200, 1), (8000, 98)])
def test_short_and_silent_audio_gives_finite_features(count, frames, penalty):
    config = config_of("kaldi")
    track = track_pitch([np.zeros(count, np.float32)], replace(config.tracking, penalty=penalty))
    features = process_pitch(track, config.processing)
    assert features.shape == (frames, 3) and np.isfinite(features).all()


def test_alignments_from_audio_are_kaldis(data, cli):
    write_audio_dir("speaker", demo_speech("f3"))
    run = cli(*ALIGN, "speaker", "aligning/lang", "pitch/tri", "out")
    assert run.err.count("pitch configuration: conf/pitch.conf") == 1
    assert agreement_with_kaldi("out") >= 0.99
    Path("conf/pitch_process.conf").write_text("--pitch-scale=0 --pov-scale=0")
    cli(*ALIGN, "speaker", "aligning/lang", "pitch/tri", "deaf")
    assert agreement_with_kaldi("deaf") < 0.95


def test_a_model_of_mfa_aligns_as_kaldi_does(recipe, cli):
    write_meta("pitch/tri", "2.0.0rc4", use_pitch=True, max_f0=400)
    cli(*ALIGN, write_audio_dir("speaker", demo_speech("f3")), "aligning/lang", "pitch/tri", "out")
    assert agreement_with_kaldi("out") >= 0.99


def test_a_recording_of_the_noise_gets_pitch_too(data, cli):
    soundfile.write("noise.wav", np.random.default_rng(0).normal(0, 0.02, 8000), 8000)
    cli("adapt", "--noise-recording", "noise.wav", "pitch/tri", data, "out")
    moved = np.abs(read_model("out/f3.mdl").means - read_model("pitch/tri/final.mdl").means)
    assert moved[:, 13:16].max() < 1e-4 < moved[:, :13].mean()


def test_pasting_cuts_the_longer_features(data):
    snipped = features_from("pitch/tri", data)
    with open("conf/mfcc.conf", "a") as config:
        config.write("--snip-edges=false\n")
    assert np.array_equal(features_from("pitch/tri", data)[:, 13:], snipped[:, 13:])


def test_filterbanks_get_pitch_too(data):
    Path("conf/mfcc.conf").unlink()
    Path("conf/fbank.conf").write_text("--sample-frequency=8000 --num-mel-bins=13")
    assert load_model_dir("pitch/tri", data_dir=data).front_end.config.kind == "fbank"
    kaldi = only_matrix(PITCH / "kaldi/features.ark")
    np.testing.assert_allclose(features_from("pitch/tri", data)[:, 13:], kaldi, atol=0.05)


def test_the_data_directorys_configuration_comes_first(data):
    copy_tree("conf", "data/conf")
    Path("conf/pitch.conf").write_text("--nonsense")
    Path("conf/pitch_process.conf").write_text("--pov-offset=1")
    kaldi = only_matrix(PITCH / "kaldi/features.ark") + np.array([1, 0, 0])
    np.testing.assert_allclose(features_from("pitch/tri", data)[:, 13:], kaldi, atol=0.05)


@pytest.mark.parametrize(
    ("file", "option", "cause"),
    [
        ("pitch", "--frames-per-chunk=10", "--frames-per-chunk is '10'; write 0"),
        ("pitch", "--simulate-first-pass-online", "--simulate-first-pass-online is"),
        ("pitch", "--nccf-ballast-online=true", "--nccf-ballast-online is 'true'"),
        ("pitch", "--min-fo=60", "--min-fo is not a supported option"),
        ("pitch", "--add-raw-log-pitch=true", "Move it to pitch_process.conf"),
        ("pitch", "--min-f0=400", "must lie above --min-f0"),
        ("pitch", "--max-f0=4000", "--max-f0 is too high"),
        ("pitch", "--lowpass-cutoff=3000", "--lowpass-cutoff must be at most half"),
        ("pitch", "--delta-pitch=0.0001", "--delta-pitch gives over"),
        ("pitch", "--frame-shift=20", "--frame-shift is 20 by conf/pitch.conf"),
        ("pitch", "--sample-frequency=16000", "8000 Hz, but conf/pitch.conf says 16000"),
        ("pitch_process", "--add-raw-log-pitch=true", "conf/pitch_process.conf gives 4"),
        ("pitch_process", "--delay=3", "may differ by 2"),
    ],
)
def test_bad_options_are_named(file, option, cause, data, cli):
    with open(f"conf/{file}.conf", "a") as config:
        config.write(f"{option}\n")
    assert cause in cli.refuses("adapt", "pitch/tri", data, "out")


def test_mfa_keeps_cmvn_off_its_pitch(data):
    write_meta("pitch/tri", use_pitch=True, use_voicing=True, snip_edges=False)
    front_end = load_model_dir("pitch/tri").front_end
    normalised = Corpus(read_data_dir(data), front_end).speaker("f3").normalised("f3-00")
    kaldi = only_matrix(PITCH / "mfa/features.ark")[: len(normalised)]
    np.testing.assert_allclose(normalised[:, 13:], kaldi, atol=0.05)
    assert np.abs(normalised[:, :13].mean(axis=0)).max() < 1e-3


@pytest.mark.parametrize(
    ("flags", "columns"),
    [
        ({"use_voicing": True, "use_delta_pitch": True}, (VOICING, NORMALISED, DELTA)),
        ({"use_voicing": True}, (VOICING, NORMALISED, DELTA)),
        ({"use_voicing": True}, (VOICING, NORMALISED)),
        ({}, (VOICING, NORMALISED, DELTA)),
        ({"use_voicing": False}, (NORMALISED,)),
        ({"use_voicing": False}, (NORMALISED, DELTA)),
        ({"normalize_pitch": False}, (VOICING, DELTA, RAW)),
        ({"use_voicing": True}, ()),
    ],
)
def test_the_flags_and_the_lda_matrix_choose_mfas_columns(flags, columns, data):
    lda = kaldiio.load_mat("sat/final.mat").reshape(24, 5, 13)
    widened = np.pad(lda, ((0, 0), (1, 1), (0, len(columns))))
    kaldiio.save_mat("sat/lda.mat", widened.reshape(24, -1))
    for name in ("final.mat", "full.mat", "splice_opts"):
        Path("sat", name).unlink()
    write_meta("sat", use_pitch=True, **flags)
    front_end = load_model_dir("sat", data_dir=data).front_end
    assert (front_end.pitch.processing.columns if front_end.pitch else ()) == columns
    assert front_end.context.width == 7
    assert features_from("sat", data).shape[1] == 13 + len(columns)
