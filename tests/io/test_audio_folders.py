"""The channels and the rooms of a plain folder's recordings."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import demo_speech, table, tree

from kaldi_noisecomp.enhancement.acoustics import Acoustics
from kaldi_noisecomp.enhancement.conditions import group_by_conditions
from kaldi_noisecomp.enhancement.options import EnhanceOptions
from kaldi_noisecomp.enhancement.recordings import enhanced_for_now
from kaldi_noisecomp.experiments.room_simulation import in_room, simulated_room
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.data.audio_selection import select_audio
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.kaldi.options import KaldiOptions

RATE = 8000
UNTREATED = EnhanceOptions("false", "false")


@pytest.fixture(autouse=True)
def in_a_new_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def sides():
    """The two sides of a call, in which one speaks after the other."""
    one, two = (next(iter(demo_speech(name, 1).values())) / 2 for name in ("rms", "f3"))
    return np.r_[one, 0 * two], np.r_[0 * one, two]


def put(name, *channels):
    Path(name).parent.mkdir(exist_ok=True)
    soundfile.write(name, np.column_stack(channels), RATE, "PCM_16")
    return name


def hiss(like, level, seed=0):
    return np.random.default_rng(seed).normal(0, level, len(like))


def room(speech, seconds, seed=0):
    return in_room(speech, simulated_room(seconds, RATE, seed))


def cleaned(directory, key):
    return soundfile.read(table(f"{directory}/wav.scp")[key])[0]


LAYOUTS = {
    "call": (lambda a, b: (a, b), ((0,), (1,)), (1, 1)),
    "quiet side": (lambda a, b: (a, b / 30), ((0,), (1,)), (1, 1)),
    "noisy call": (lambda a, b: (a + hiss(a, 0.02), b + hiss(b, 0.02, 1)), ((0,), (1,)), (1, 1)),
    "leaking": (lambda a, b: (a + b / 4, b + a / 4), ((0,), (1,)), (1, 1)),
    "leaking inverted": (lambda a, b: (a - b / 4, b - a / 4), ((0,), (1,)), (1, -1)),
    "same": (lambda a, b: (a, a), ((0, 1),), (0.5, 0.5)),
    "inverted": (lambda a, b: (a, -a), ((0, 1),), (0.5, -0.5)),
    "delayed": (lambda a, b: (a, np.roll(a, 5)), ((0, 1),), (1, 0)),
    "array": (lambda a, b: (room(a + b, 0.5), room(a + b, 0.5, 1)), ((0, 1),), (1, 0)),
    "near and far": (lambda a, b: (a + b, room(a + b, 0.6)), ((0, 1),), (1, 0)),
    "dead": (lambda a, b: (0 * a, a), ((1,),), (0, 1)),
    "hissing": (lambda a, b: (hiss(a, 0.1), a), ((1,),), (0, 1)),
    "all dead": (lambda a, b: (0 * a, 0 * a), ((0,),), (1, 0)),
    "one sample": (lambda a, b: ([0.1], [0.1]), ((0, 1),), (1, 0)),
    "four": (lambda a, b: (a, b, 0 * a, b), ((0,), (1, 3)), (1, 0.5, 0, 0.5)),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_what_the_channels_hold(name, sides):
    make, voices, weights = LAYOUTS[name]
    layout = AudioSpan(put("a.wav", *make(*sides))).survey()
    assert (layout.voices, layout.weights) == (voices, weights)


def test_a_call_aligns_as_its_mix_does(recipe, sides, cli):
    words = [line.split()[0] for line in Path("aligning/lang/words.txt").read_text().splitlines()]
    put("mono/call.wav", sum(sides))
    put("stereo/call.wav", *sides)
    for name in ("mono", "stereo"):
        Path(name, "call.lab").write_text(" ".join([w for w in words if w.isalpha()][:6]))
    logs = [
        cli("align", "--method", "none", *more, name, "aligning/lang", "aligning/tri", out).err
        for name, out, *more in [("mono", "a"), ("stereo", "b"), ("stereo", "c", "--enhance")]
    ]
    assert all("different speakers on their channels" in log for log in logs[1:])
    assert len({Path(out, "words.ctm").read_text() for out in "abc"}) == 1


def test_segments_of_a_folder_are_mixed_unless_they_name_a_channel(sides):
    put("calls/call.wav", *sides)
    data = read_data_dir("calls")
    span = replace(data.audio["call"], recording="call", start=1)
    spans = {"both": span, "left": replace(span, channel=0), "right": replace(span, channel=1)}
    folder = dict.fromkeys(spans, data.folder["call"])
    data = replace(data, audio=spans, folder=folder, speakers={key: [key] for key in spans})
    options = KaldiOptions()
    for found in (select_audio(data, options), enhanced_for_now(data, options, UNTREATED, 1)[0]):
        for key, sound in zip(spans, (sum(sides), *sides), strict=True):
            assert np.abs(found.audio[key].read()[1] - 32768 * sound[RATE:]).max() <= 1


def test_enhance_treats_each_side_of_a_call_and_keeps_both(sides, cli):
    noise = hiss(sides[1], 0.01)
    put("calls/call.wav", sides[0], sides[1] + noise)
    put("calls/array.wav", sides[0], np.roll(sides[0], 5))
    assert "different speakers" in cli("enhance", "calls", "out").err
    done, call = table("out/utt2enhancement"), cleaned("out", "call")
    assert "left as it is + channel 1: " in done["call"] and done["call"].endswith("out noise")
    assert done["array"].startswith("channel 0 with the help of 1: ")
    assert [call @ side / (side @ side) for side in sides] == pytest.approx([1, 1], abs=0.15)
    cli("enhance", "--channel", 1, "--denoise", "false", "calls", "right")
    assert np.abs(cleaned("right", "call") - sides[1] - noise).max() < 1e-4
    assert table("right/utt2enhancement")["call"].startswith("channel 1: ")


def test_sides_that_speak_at_once_do_not_clip(sides, cli):
    one, two = (0.99 * np.clip(20 * side, -1, 1) for side in (sides[0], np.roll(sides[1], -RATE)))
    put("calls/call.wav", one, two)
    cli("enhance", "--denoise", "false", "--dereverb", "false", "calls", "out")
    assert np.abs(cleaned("out", "call") - (one + two) / 1.98).max() < 1e-3


def test_a_kaldi_directory_keeps_channel_0_and_says_who_is_lost(sides, cli):
    put("data/call.wav", *sides)
    Path("data/wav.scp").write_text("call data/call.wav\n")
    log = cli("enhance", "data", "out").err
    assert "using channel 0" in log and "a speaker on another channel" in log
    assert np.abs(cleaned("out", "call") - sides[0]).max() < 1e-4
    assert "another channel" not in cli("enhance", "--channel", 0, "data", "out").err


def test_a_flat_folder_is_treated_recording_by_recording(cli):
    conditions = {
        "dry": (lambda x: x, "left as it is"),
        "office": (lambda x: room(x, 0.4), "taking out reverberation"),
        "hall": (lambda x: room(x, 1.0), "taking out reverberation"),
        "noisy": (lambda x: x + hiss(x, x.std() / 3), "taking out noise"),
    }
    for name, (change, _) in conditions.items():
        for key, speech in demo_speech("rms", 2).items():
            put(f"flat/{name}_{key}.wav", change(speech / 2))
    assert "8 recordings or channels in 4 groups" in cli("enhance", "flat", "out").err
    done = table("out/utt2enhancement")
    assert len(done) == 8
    for key, said in done.items():
        assert said.endswith(conditions[key.split("_")[0]][1])
        is_kept = np.array_equal(cleaned("out", key), soundfile.read(f"flat/{key}.wav")[0])
        assert is_kept == key.startswith("dry")
    cli("enhance", "--share", "1/1", "flat", "shares")
    cli("enhance", "--join", "shares", "flat", "joined")
    assert tree("joined") | {"wav.scp": None} == tree("out") | {"wav.scp": None}


def test_only_clear_differences_part_a_folder():
    dry, unsure, wet = (Acoustics(35, fall, 40) for fall in (25, 18.5, 12))
    assert group_by_conditions([dry] * 4 + [unsure, None], [3] * 6) == [list(range(6))]
    assert group_by_conditions([dry] * 4 + [wet, None], [3] * 6) == [[0, 1, 2, 3], [4], [5]]
    assert group_by_conditions([dry, dry, unsure, unsure], [3] * 4) == [[0, 1], [2, 3]]
    slight, noisy = dry._replace(snr_db=23), dry._replace(snr_db=12)
    assert group_by_conditions([dry, dry, slight, noisy], [3] * 4) == [[0, 1, 2], [3]]
    assert group_by_conditions([dry, dry, slight, slight], [3] * 4) == [[0, 1], [2, 3]]
    assert group_by_conditions([wet, wet, None], [60, 60, 1]) == [[0], [1], [2]]
