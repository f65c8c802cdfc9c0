from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from paper import F
from support import CONFIG, FIXTURES, only_matrix

from kaldi_noisecomp import Adapter, NoiseCompError, load_model_dir
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.model.features.bands import band_map
from kaldi_noisecomp.model.features.cmvn import Cmvn, cmvn_stats
from kaldi_noisecomp.model.features.config import read_feature_config
from kaldi_noisecomp.model.features.context import deltas as delta_context
from kaldi_noisecomp.model.features.extraction import features_of

pytestmark = pytest.mark.quick

CONFIGS = sorted(path.stem for path in (FIXTURES / "formats").glob("*.conf"))


def bands_of(name):
    config = read_feature_config(Path(f"{name}.conf"))
    return band_map(config).bands(only_matrix(f"{name}.ark").T)


@pytest.mark.parametrize("name", CONFIGS)
def test_features_from_audio_are_kaldis(name, formats):
    config = read_feature_config(Path(f"{name}.conf"))
    wav = "speech.wav" if config.sample_rate == 8000 else f"speech_{config.sample_rate:.0f}.wav"
    wav = {"mfcc_upsampled": "speech.wav", "mfcc_downsampled": "speech_44100.wav"}.get(name, wav)
    np.testing.assert_allclose(
        features_of(AudioSpan(wav), config), only_matrix(f"{name}.ark"), atol=0.1
    )


@pytest.mark.parametrize("name", CONFIGS)
def test_bands_and_features_are_inverse(name, formats):
    bands = band_map(read_feature_config(Path(f"{name}.conf")))
    np.testing.assert_allclose(bands.to_features @ bands.to_bands, np.eye(bands.dim), atol=1e-5)


def test_every_kind_of_feature_leads_to_kaldis_filterbank(formats):
    filterbank, smoothed = only_matrix("fbank.ark").T, bands_of("mfcc")
    np.testing.assert_allclose(bands_of("mfcc_unliftered"), filterbank, atol=1e-3)
    np.testing.assert_allclose(bands_of("fbank_energy")[:23], filterbank, atol=1e-4)
    np.testing.assert_allclose(smoothed, np.linalg.pinv(F) @ F @ filterbank, atol=1e-3)
    np.testing.assert_allclose(bands_of("mfcc_htk"), smoothed, atol=1e-3)
    np.testing.assert_allclose(bands_of("mfcc_htk_energy"), bands_of("mfcc_energy"), atol=1e-3)


def test_log_energy_gives_the_level_up_to_a_constant(formats):
    errors = bands_of("mfcc_energy")[:23] - bands_of("mfcc")
    # The median, because at an onset the unwindowed energy counts samples that the window hides.
    assert np.median(np.abs(errors - np.median(errors))) < 0.2
    assert bands_of("mfcc").mean(axis=0).std() > 1


def test_cmvn_deltas_and_lda_are_kaldis(formats, lda):
    features, stats = only_matrix("mfcc.ark"), only_matrix("cmvn.ark")
    np.testing.assert_allclose(cmvn_stats([features], 13), stats, rtol=1e-6)
    normalised = Cmvn(variances=True).normalisation(stats).apply(features)
    np.testing.assert_allclose(normalised, only_matrix("cmvn.expected.ark"), atol=1e-4)
    streams = delta_context(3, 3).streams(features).reshape(len(features), -1)
    np.testing.assert_allclose(streams, only_matrix("deltas.expected.ark"), atol=1e-4)
    inputs = lda.front_end.model_input(Cmvn().normalisation(stats).apply(features))
    np.testing.assert_allclose(inputs, only_matrix("lda.expected.ark"), atol=1e-4)


def test_likelihoods_are_kaldis(formats, deltas, environment):
    scores = Adapter(deltas, "none").log_likelihoods(
        only_matrix("mfcc.ark"), environment, cmvn_stats=only_matrix("cmvn.ark")
    )
    np.testing.assert_allclose(scores, only_matrix("likes.expected.ark"), rtol=1e-5)


@pytest.mark.parametrize(
    "content",
    [
        b"# comment\n\n--use-energy=false  # why\n--sample-frequency=8000",
        b"--use-energy=false\r\n--sample-frequency=8000\r\n",
        b"\xef\xbb\xbf--use-energy=F\n--sample_frequency=8000.0\n",
        "--use-energy=false\n--sample-frequency=8000\n".encode("utf-16"),
        b"--use-energy\n--use-energy=false\n--sample-frequency= 8000\n--verbose=2\n# caf\xe9\n",
    ],
)
def test_option_files_as_people_save_them(content, tmp_path):
    (tmp_path / "mfcc.conf").write_bytes(content)
    config, plain = read_feature_config(tmp_path / "mfcc.conf"), read_feature_config(CONFIG)
    assert replace(config, path=plain.path, options=plain.options) == plain


@pytest.mark.parametrize("content", ["", "--use-energy=false\n--use-energy"])
def test_kaldis_defaults(content, tmp_path):
    (tmp_path / "mfcc.conf").write_text(content)
    config = read_feature_config(tmp_path / "mfcc.conf")
    assert str(config) == "13 MFCCs with log energy from 23 mel bins, lifter 22, 16000 Hz"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("--lpc-order=12", "PLP"),
        ("\nuse-energy=false", "line 2: 'use-energy=false' is not an option"),
        ("--num-ceps=many", "line 1: --num-ceps is 'many'"),
        ("--use-energy=maybe", "true or false"),
        ("--num-ceps=30", "30 cepstra cannot come from 23"),
        ("--use-log-fbank=false", "only log filterbanks"),
    ],
)
def test_bad_option_files(content, cause, tmp_path):
    (tmp_path / "mfcc.conf").write_text(content)
    with pytest.raises(NoiseCompError, match=f"mfcc.conf.*{cause}"):
        read_feature_config(tmp_path / "mfcc.conf")


def test_too_many_mel_bins_for_the_frame(formats, tmp_path):
    (tmp_path / "mfcc.conf").write_text("--sample-frequency=8000 --num-mel-bins=250")
    with pytest.raises(NoiseCompError, match="no valid filterbank"):
        features_of(AudioSpan("speech.wav"), read_feature_config(tmp_path / "mfcc.conf"))


def test_lifting_is_undone_by_the_projection(lda):
    matrix, lifting = lda.front_end.projection.matrix, lda.final.lifting
    np.testing.assert_allclose(matrix @ lifting.matrix, np.eye(24), atol=1e-4)
    np.testing.assert_allclose(matrix @ lifting.residual, 0, atol=1e-4)


def test_training_data_recovers_full_mat(recipe, lda):
    Path("sat/full.mat").unlink()
    recovered = load_model_dir("sat", data_dir="train").final.lifting.matrix
    original = lda.final.lifting.matrix
    assert np.linalg.norm(recovered - original) < 0.25 * np.linalg.norm(original)
