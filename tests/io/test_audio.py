"""Audio gives the utterances and features that steps/make_mfcc.sh would."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import edit, only_matrix

from kaldi_noisecomp import load_model_dir
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.data.audio_folder import AUDIO_SUFFIXES
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.model.corpus.corpus import Corpus

pytestmark = pytest.mark.quick


@pytest.fixture
def samples(recipe):
    shutil.copyfile("formats/speech.wav", "a.wav")
    speech = soundfile.read("a.wav", dtype="int16")[0]
    soundfile.write("stereo.wav", np.column_stack([speech[::-1], speech]), 8000)
    return speech


def data_dir(**files):
    for name, content in files.items():
        path = Path(
            "data", name.replace("__", "/").replace("_scp", ".scp").replace("_conf", ".conf")
        )
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_text(content)
    return "data"


def features(path, config="formats/mfcc.conf"):
    corpus = Corpus(read_data_dir(path), load_model_dir("tri1", config).front_end)
    return {key: speaker.features(key) for speaker in corpus for key in speaker.utterances}


@pytest.mark.parametrize("name", ["a.wav", "cat a.wav |"])
@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize(
    ("riff", "data"),
    [(0, 0), (36, 0), (0, 100), (0xFFFFFFFF, 0xFFFFFFFF), (0x7FFFF024, 0x7FFFF000), (99999, None)],
)
def test_sizes_that_a_writer_to_a_pipe_leaves(riff, data, order, name, samples):
    soundfile.write("a.wav", samples, 8000, endian=order)
    size = (2 * len(samples) if data is None else data).to_bytes(4, order)
    edit("a.wav", lambda raw: raw[:4] + riff.to_bytes(4, order) + raw[8:40] + size + raw[44:])
    np.testing.assert_array_equal(AudioSpan(name).read()[1], samples)


def test_chunks_after_the_samples_are_no_sound(samples):
    edit("a.wav", lambda raw: raw + b"LIST\4\0\0\0INFO")
    np.testing.assert_array_equal(AudioSpan("a.wav").read()[1], samples)


def test_a_pipe_that_gives_less_than_it_claims_is_read_with_a_warning(samples, caplog):
    assert len(AudioSpan("head -c 2044 a.wav |").read()[1]) == 1000
    assert "fewer than its header" in caplog.text


def test_several_channels(samples, cli):
    data_dir(wav_scp="r stereo.wav\n")
    assert "none is chosen; using channel 0" in cli("adapt", "tri1", "data", "out").err
    data_dir(segments="u r 0 -1\n")
    assert "has 2 channels, and the segment names none" in cli.refuses("adapt", "tri1", "data", "o")
    data_dir(segments="u r 0 -1 1\nv r 0 -1 0\nw r 0 -1 2\n")
    edit("formats/mfcc.conf", lambda raw: raw + b"--channel=1\n")
    found = features("data")
    np.testing.assert_allclose(found["u"], only_matrix("formats/mfcc.ark"), atol=0.1)
    assert list(found) == ["u", "v"] and np.abs(found["v"] - found["u"]).max() > 5


@pytest.mark.parametrize(
    ("segment", "cause"),
    [
        ("0 0.9", "is outside"),
        ("0.4 0.6", "is outside"),
        ("0 0.05", "shorter"),
        ("0.25 -1", "shorter"),
    ],
)
def test_segments_that_kaldi_skips(segment, cause, samples, cli):
    data_dir(wav_scp="r a.wav\n", segments=f"bad r {segment}\ngood r 0 0.7\n", text="bad A\ngood B")
    log = cli("decode", "graph", "data", "tri1/decode").err
    assert "skipping 'bad': data/segments, line 1" in log and cause in log
    assert [line.split()[0] for line in Path("tri1/decode/hyp.txt").read_text().splitlines()] == [
        "good"
    ]
    assert "[PARTIAL]" in Path("tri1/decode/wer").read_text()


def test_a_few_unreadable_recordings_are_skipped_and_many_are_an_error(samples, cli):
    lines = [f"u{n:02} a.wav\n" for n in range(20)]
    data_dir(wav_scp="".join(lines) + "lost nowhere.wav\n")
    assert "skipping 'lost'" in cli("add-noise", "data", "out").err
    assert len(Path("out/wav.scp").read_text().splitlines()) == 20
    data_dir(wav_scp="".join(lines) + "lost nowhere.wav\nfailed false |\n")
    assert "cannot read nowhere.wav" in cli.refuses("add-noise", "data", "out")


def test_empty_and_short_recordings(samples, cli):
    soundfile.write("empty.wav", samples[:0], 8000)
    soundfile.write("short.wav", samples[:1000], 8000)
    data_dir(wav_scp="a a.wav\nempty empty.wav\nshort short.wav\n")
    edit("formats/mfcc.conf", lambda raw: raw + b"--min-duration=0.2\n")
    assert list(features("data")) == ["a"]


@pytest.mark.parametrize("file", ["spk2warp", "utt2warp", "other"])
def test_vtln_factors(file, samples, cli):
    data_dir(wav_scp="u a.wav\nv a.wav\n", utt2spk="u s\nv t\n")
    Path("data", file).write_text("u 0.88\n" if file == "utt2warp" else "s 0.88\n")
    config = Path("formats/mfcc_warped.conf")
    option = b"--vtln-map=ark:data/other" if file == "other" else b"--vtln-warp=1.2"
    edit(config, lambda raw: raw.replace(b"--vtln-warp=0.88", option))
    found = features("data", config)
    assert list(found) == ["u"]  # Kaldi skips an utterance that has no factor
    np.testing.assert_allclose(found["u"], only_matrix("formats/mfcc_warped.ark"), atol=0.1)


def test_bad_vtln_input(samples, cli):
    data_dir(wav_scp="u a.wav\n", utt2warp="u 0,9\n")
    assert "utt2warp, line 1: '0,9' is no warp factor" in cli.refuses("adapt", "tri1", "data", "o")
    data_dir(utt2warp="u 0.9\n")
    edit("conf/mfcc.conf", lambda raw: raw + b"--low-freq=200\n")
    assert "--vtln-low" in cli.refuses("adapt", "tri1", "data", "o")


@pytest.mark.parametrize("place", ["data/conf", "conf", "flag"])
def test_add_noise_mixes_the_chosen_channel(place, samples, cli):
    data_dir(wav_scp="u stereo.wav\n")
    if place != "flag":
        Path(place).mkdir(exist_ok=True)
        Path(place, "mfcc.conf").write_bytes(Path("conf/mfcc.conf").read_bytes() + b"--channel=1\n")
    cli("add-noise", "--snr", 150, *["--channel", 1] * (place == "flag"), "data", "out")
    np.testing.assert_array_equal(soundfile.read("out/wav/u.wav", dtype="int16")[0], samples)
    cli("decode", "graph", "out", "tri1/decode")


def test_add_noise_carries_over_what_still_holds(samples, cli):
    kept = {
        "utt2spk": "u s\n", "spk2warp": "s 0.9\n", "utt2lang": "u en\n", "utt2dur": "u 0.3\n",
        "reco2file_and_channel": "u u A\n", "stm": "u A s 0 1 X\n", "glm": ";;\n", "notes": "mine",
    }  # fmt: skip
    data_dir(
        wav_scp="u a.wav\n", feats_scp="u x\n", vad_scp="u x\n", conf__pitch_conf="--a=1", **kept
    )
    for suffix in AUDIO_SUFFIXES:
        Path("data", f"old{suffix.upper()}").write_bytes(b"sound")
    cli("add-noise", "data", "out")
    assert not list(Path("out").glob("old.*"))
    assert {name: Path("out", name).read_text() for name in kept} == kept
    assert Path("out/conf/pitch.conf").exists() and list(Path("out").glob("*.scp")) == [
        Path("out/wav.scp")
    ]

    data_dir(
        wav_scp="r a.wav\n",
        segments="u r 0 0.2\nv r 5 6\n",
        utt2spk="u s\nv t\n",
        utt2lang="u en\nv de\n",
    )
    assert "stm is left out" in cli("add-noise", "data", "out").err
    assert Path("out/utt2lang").read_text() == "u en\n"
    assert not any(
        Path("out", name).exists() for name in ("stm", "reco2file_and_channel", "segments")
    )
