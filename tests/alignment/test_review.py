"""What `align --review true` writes, for each kind of input. test_review_page.py opens it."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from review_support import (
    LEXICON,
    TEXT,
    delivered,
    noisy,
    piece_bytes,
    recording_named,
    reviewed,
    samples_of,
    write_call,
    write_imperfect_talk,
    write_recording,
)
from scipy.signal import resample_poly
from support import DELTAS, demo_speech, tree, write_audio_dir

from kaldi_noisecomp import NoiseCompError
from kaldi_noisecomp.alignment.review import page

pytestmark = pytest.mark.usefixtures("recipe")

((KEY, SPEECH),) = demo_speech(count=1).items()


def first_entry(out):
    return min(delivered(out, "list")["recordings"], key=lambda entry: entry["key"])


def only_recording(out="out"):
    recording = delivered(out, first_entry(out)["id"])
    (sound,) = recording["sounds"]
    return recording, sound


def test_the_page_has_the_alignment_and_the_very_samples(cli):
    write_imperfect_talk("corpus/talk.wav")
    plain = reviewed("corpus", "plain", review=False)
    run = cli("align", "--review", "true", "corpus", LEXICON, DELTAS, "out")
    assert run.err.endswith(f"open {Path('out/review/index.html').absolute()}\n")
    assert {k: v for k, v in tree("out").items() if not k.startswith("review/")} == tree("plain")
    recording, sound = only_recording()
    (talk,) = recording["utterances"]
    assert [word[3:] for word in talk["words"]] == [list(word[3:]) for word in plain.words["talk"]]
    assert {word[2] for word in talk["words"]} == {"spoken", "doubtful", "unknown", "unspoken"}
    by_edge = dict(zip(talk["phones"]["edges"], talk["uncertainties"], strict=True))
    assert all(by_edge[w.end] == w.end_uncertainty_ms for w in plain.words["talk"] if w.end)
    assert sound["pieces"] == [0, 1]
    np.testing.assert_array_equal(samples_of("out", sound), soundfile.read("corpus/talk.wav")[0])


@pytest.mark.parametrize("options", [{}, {"fmllr": True, "enhance": True, "denoise": False}])
def test_the_unadapted_alignment_is_that_of_method_none(options):
    write_audio_dir("data", {key: noisy(x, 0.02) for key, x in demo_speech(count=3).items()})
    ours = reviewed("data", "out", **options).utterances[KEY]
    theirs = reviewed("data", "none", method="none").utterances[KEY]
    recording, sound = only_recording()
    unadapted = recording["utterances"][0]["unadapted"]["words"]
    assert list(map(tuple, unadapted)) == theirs.words != ours.words
    np.testing.assert_array_equal(
        samples_of("out", sound), soundfile.read(f"data/wav/{KEY}.wav")[0]
    )
    (alone,) = only_recording("none")[0]["utterances"]
    assert alone["unadapted"] is None and alone["uncertainties"] is None and not alone["noise"]


def test_the_noise_level_is_that_of_the_pauses():
    speech = demo_speech(count=3)
    joined = np.concatenate([np.zeros(8000), *speech.values()])
    for name, level in (("loud", 0.03), ("soft", 0.003)):
        write_recording(f"corpus/{name}/{name}.wav", noisy(joined, level), map(TEXT.get, speech))
    reviewed("corpus", "out")
    loud, soft = (recording_named("out", name)["utterances"][0] for name in ("loud", "soft"))
    assert loud["noise"][0][2] - soft["noise"][0][2] == pytest.approx(20, abs=2)
    assert loud["noise"][0][2] == pytest.approx(np.median(loud["levels"][:30]), abs=2)


def test_the_list_has_the_most_doubtful_first_and_the_reasons_of_failures():
    write_recording("corpus/a_right.wav", noisy(SPEECH), [TEXT[KEY]])
    write_imperfect_talk("corpus/b_imperfect.wav")
    write_recording("corpus/c_alone.wav", noisy(SPEECH))
    Path("corpus/d_broken.wav").write_text("no audio")
    failed = reviewed("corpus", "out").failed
    entries = delivered("out", "list")["recordings"]
    assert [one["key"] for one in entries if one["aligned"]] == ["b_imperfect", "a_right"]
    assert {one["key"]: one["failure"] for one in entries if not one["aligned"]} == failed
    pieces = {name: recording_named("out", name)["sounds"][0]["pieces"] for name in failed}
    assert pieces == {"c_alone": [0], "d_broken": []}


def test_segments_of_a_pipe_keep_their_channels_and_only_their_pieces():
    samples = np.pad(write_call("call.wav"), ((40 * 8000, 0), (0, 0)))
    write_recording("call.wav", samples)
    files = {
        "wav.scp": "call cat call.wav |\n",
        "segments": "ann call 40 44 0\nbob call 43.5 47 1\n",
        "utt2spk": "ann ann\nbob bob\n",
        "text": f"ann {TEXT['f3-00']}\nbob {TEXT['m3-00']}\n",
    }
    Path("data").mkdir()
    for name, text in files.items():
        Path("data", name).write_text(text)
    reviewed("data", "out")
    call = delivered("out", first_entry("out")["id"])
    assert [(one["start"], one["sound"]) for one in call["utterances"]] == [(40, 0), (43.5, 1)]
    for channel, sound in enumerate(call["sounds"]):
        assert sound["pieces"] == [2] and sound["label"].endswith(f" (channel {channel})")
        np.testing.assert_allclose(
            samples_of("out", sound), samples[40 * 8000 :, channel], atol=1e-4
        )


def test_a_segment_beyond_the_end_is_listed_and_stretches_nothing():
    write_audio_dir("data", {KEY: noisy(SPEECH)})
    Path("data/segments").write_text(f"{KEY} {KEY} 0 -1\nlost {KEY} 900 1e9\n")
    Path("data/utt2spk").write_text(f"{KEY} m3\nlost m3\n")
    reviewed("data", "out", review_unadapted=False)
    recording, sound = only_recording()
    found, lost = recording["utterances"]
    assert recording["seconds"] == len(SPEECH) / 8000 and sound["pieces"] == [0]
    assert "is outside" in lost["failure"] and found["unadapted"] is None


def test_an_enhanced_call_is_heard_as_it_was_given():
    samples = write_call("corpus/call.wav")
    assert not reviewed("corpus", "out", enhance=True, denoise=False).failed
    call = delivered("out", first_entry("out")["id"])
    assert [(one["speaker"], one["sound"]) for one in call["utterances"][1:3]] == [
        ("ann", 0),
        ("bob", 1),
    ]
    assert all(one["unadapted"]["words"] for one in call["utterances"])
    heard = np.stack([samples_of("out", sound) for sound in call["sounds"]], axis=1)
    np.testing.assert_allclose(heard, noisy(samples, 0.001), atol=1e-4)


def test_a_whole_pipe_gets_its_length_from_its_frames():
    write_audio_dir("data", {KEY: noisy(SPEECH)})
    Path("data/wav.scp").write_text(f"{KEY} cat data/wav/{KEY}.wav |\n")
    reviewed("data", "out")
    recording, sound = only_recording()
    assert recording["seconds"] == pytest.approx(len(SPEECH) / 8000, abs=0.03)
    assert len(samples_of("out", sound)) == len(SPEECH)


def test_a_high_rate_is_lowered_without_a_seam():
    write_imperfect_talk("corpus/talk.wav")
    write_recording(
        "corpus/talk.wav", resample_poly(soundfile.read("corpus/talk.wav")[0], 441, 80), rate=44100
    )
    reviewed("corpus", "out")
    _, sound = only_recording()
    whole = resample_poly(soundfile.read("corpus/talk.wav")[0], 160, 441)
    assert sound["rate"] == 16000
    np.testing.assert_allclose(samples_of("out", sound), whole, atol=1e-4)


@pytest.mark.parametrize("suffix", ["mp3", "m4a"])
def test_compressed_audio(suffix):
    write_recording("corpus/talk.wav", noisy(SPEECH, 0.001), [TEXT[KEY]])
    try:
        subprocess.run(["ffmpeg", "-i", "corpus/talk.wav", f"corpus/talk.{suffix}"], check=True)
    except FileNotFoundError:
        pytest.skip("ffmpeg is needed to make the file")
    Path("corpus/talk.wav").unlink()
    reviewed("corpus", "out")
    assert np.corrcoef(samples_of("out", only_recording()[1])[: len(SPEECH)], SPEECH)[0, 1] > 0.9


@pytest.mark.parametrize("audio", ["none", "lost", "present"])
def test_features_are_drawn_where_there_is_no_audio(audio, caplog):
    for name in ("feats.scp", "utt2spk", "text"):
        Path("noisy", name).write_text(Path("noisy", name).read_text().splitlines(True)[0])
    if audio != "none":
        Path("noisy/wav.scp").write_text("f3-00 f3-00.wav\n")
    if audio == "present":
        write_recording("f3-00.wav", demo_speech("f3", 1)["f3-00"])
    reviewed("noisy", "out")
    recording, sound = only_recording()
    assert ("has no sound, because" in caplog.text) == (audio == "lost")
    assert ("hertz" in sound) == (audio != "present") and sound["pieces"] == [0]
    if "hertz" in sound:
        bands = np.frombuffer(piece_bytes("out", sound)[0], np.uint8).reshape(-1, 23)
        frames = round(100 * recording["seconds"])
        assert bands[:frames].all() and not bands[frames:].any()
        levels = recording["utterances"][0]["levels"]
        assert np.corrcoef(bands[:frames:3].max(axis=1), levels)[0, 1] > 0.9


def test_a_later_run_leaves_nothing_of_an_earlier_page():
    write_recording("corpus/a.wav", noisy(SPEECH), [TEXT[KEY]])
    write_recording("corpus/b.wav", noisy(SPEECH), [TEXT[KEY]])
    reviewed("corpus", "out", nj=2)
    Path("corpus/b.wav").unlink()
    reviewed("corpus", "out")
    reviewed("corpus", "fresh")
    assert tree("out/review") == tree("fresh/review")
    Path("out/review/notes.txt").write_text("mine")
    reviewed("corpus", "out", review=False)
    assert tree("out/review") == {"notes.txt": b"mine"}
    assert [path.name for path in Path("out/review").iterdir()] == ["notes.txt"]
    reviewed("corpus", "fresh", review=False)
    assert not Path("fresh/review").exists()


def test_a_run_that_fails_at_the_page_writes_nothing(monkeypatch):
    def fail(*_):
        raise NoiseCompError("the disk is full")

    write_recording("corpus/a.wav", noisy(SPEECH), [TEXT[KEY]])
    monkeypatch.setattr(page, "write_static_files", fail)
    with pytest.raises(NoiseCompError, match="disk is full"):
        reviewed("corpus", "out")
    assert not Path("out").exists() and not list(Path().glob(".partial*"))


def test_a_page_needs_a_directory():
    with pytest.raises(NoiseCompError, match="Pass `out`"):
        reviewed("noisy", None)
