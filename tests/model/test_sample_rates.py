"""Audio at other rates than the model's: in plain folders, and for MFA's models."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly
from support import CONFIG, DATA, demo_speech, table, word_error_rate, write_audio_dir

from kaldi_noisecomp import load_model_dir
from kaldi_noisecomp.io.audio.samples import AudioSpan, resample_as_kaldi
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.model.corpus.corpus import Corpus
from kaldi_noisecomp.model.features import resampling
from kaldi_noisecomp.model.features.config import read_feature_config
from kaldi_noisecomp.model.features.extraction import Resampling, compute_features, features_of
from kaldi_noisecomp.model.features.resampling import resampled_stream, upsample_sharply


@pytest.fixture
def mixed(recipe):
    """A folder with one speaker at four rates, for models at 8 kHz."""
    Path("mixed/f3").mkdir(parents=True)
    rates = (8000, 16000, 44100, 16000, 7600)
    for (key, samples), rate in zip(demo_speech("f3", 5).items(), rates, strict=True):
        soundfile.write(f"mixed/f3/{key}.wav", resample_poly(samples, rate, 8000), rate)
        Path(f"mixed/f3/{key}.lab").write_text(table(DATA / "text")[key])
    return "mixed"


def test_a_folder_of_mixed_rates_works_and_says_so_once(mixed, cli):
    run = cli("decode", "--method", "none", "--model-dir", "tri1", "graph", mixed, "decode")
    assert word_error_rate("decode") < 5
    assert run.err.count("resampling") == 1
    said = "8000 Hz: 1 recording from 7600 Hz, 2 recordings from 16000 Hz, 1 recording from 44100"
    assert said in run.err


def test_pitch_follows_the_folders_rates(mixed, cli):
    options = ("--method", "none", "--mfcc-config", "pitch/conf/mfcc.conf")
    run = cli("align", *options, mixed, "aligning/lang", "pitch/tri", "out")
    assert "aligned 5 utterances, failed for 0" in run.err


def test_a_kaldi_directory_keeps_kaldis_rule(recipe, cli):
    data = write_audio_dir("data", demo_speech("f3", 1), 16000)
    assert "--allow-downsample=true" in cli.refuses("adapt", "tri1", data, "out")


@pytest.mark.parametrize("resampler", [resample_as_kaldi, upsample_sharply])
@pytest.mark.parametrize(("rate", "wanted"), [(1000, 2000), (2205, 3200)])
def test_a_stream_is_resampled_as_the_whole_is(resampler, rate, wanted):
    samples = np.random.default_rng(0).normal(0, 3000, 70 * rate + 17).astype(np.float32)
    pieces = list(resampled_stream(np.array_split(samples, 23), rate, wanted, resampler))
    assert len(pieces) == 3
    assert np.array_equal(np.concatenate(pieces), resampler(samples, rate, wanted))


def test_the_dither_does_not_depend_on_the_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(resampling, "_PIECE_SECONDS", 3)
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(0, 0.01, 200_000), 16000)
    span, config = AudioSpan(str(tmp_path / "a.wav")), read_feature_config(CONFIG)
    whole = compute_features([resample_as_kaldi(span.read()[1], 16000, 8000)], config)
    assert np.array_equal(features_of(span, config, Resampling(always=True)), whole)


@pytest.mark.parametrize("rate", [8000, 11025])
def test_sharp_upsampling_keeps_a_high_tone_and_leaves_no_image(rate):
    def tone(sampled_at):
        return 20000 * np.sin(2 * np.pi * 0.45 * rate * np.arange(sampled_at) / sampled_at)

    error = upsample_sharply(tone(rate).astype(np.float32), rate, 16000) - tone(16000)
    assert np.abs(error[400:-400]).max() < 0.6


def test_only_mfas_models_are_upsampled_sharply(recipe):
    data = write_audio_dir("data", demo_speech("f3", 1))
    Path("conf/mfcc.conf").write_text("--use-energy=false --high-freq=7800 --allow-upsample=true")

    def top_band():
        front_end = load_model_dir("tri1", data_dir=data).front_end
        features = Corpus(read_data_dir(data), front_end).speaker("f3").features("f3-00")
        return np.quantile(features @ front_end.bands.to_bands[-4], 0.9)

    with_images = top_band()
    Path("tri1/cmvn_opts").unlink()
    Path("tri1/meta.json").write_text(json.dumps({"features": {"dither": 1}}))
    assert top_band() < with_images - 1
