"""Moving boundaries to where the sound changes, and the table of phones."""

import csv
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter
from support import CONFIG, DATA, FIXTURES, demo_speech, noise, rows, write_audio_dir

from accuracy.network_fitting import fitted
from kaldi_noisecomp import align_data_dir
from kaldi_noisecomp.alignment.refining.network import WEIGHTS, medians, moved
from kaldi_noisecomp.alignment.refining.phone_classes import PAUSE, UNNAMED, classes_of
from kaldi_noisecomp.alignment.refining.refiner import Refiner
from kaldi_noisecomp.alignment.search.timed_path import TimedPath
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.model.features.config import read_feature_config

pytestmark = pytest.mark.quick

MODEL, LEXICON = "aligning/tri", DATA / "lexicon.txt"


def hiss_and_vowels(edges, rate):
    """Faint noise, and then hiss and a buzzing vowel in turn, between the `edges`."""
    times = np.arange(int(edges[-1] * rate)) / rate
    buzz = sum(np.sin(2 * np.pi * 130 * n * times) / (1 + (n / 5) ** 2) for n in range(1, 25)) / 8
    hiss = lfilter([1, -0.95], [1], noise(len(times), 0.02, 0))
    part = np.searchsorted(edges, times, "right")
    return np.where(part == 1, 0, np.where(part % 2, buzz, hiss)) + noise(len(times), 1e-4, 1)


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
@pytest.mark.parametrize("names", [("s", "a"), ("S", "AA1"), ("17", "18")])
def test_boundaries_move_to_the_change_with_any_phone_set(names, rate, tmp_path):
    rng = np.random.default_rng(0)
    right = np.append(0, np.cumsum(rng.uniform(0.08, 0.16, 300)))  # which is more than one piece
    soundfile.write(
        tmp_path / "a.wav", np.append(np.zeros(rate), hiss_and_vowels(right, rate)), rate
    )
    edges = 100 * (right - 0.0075) + np.pad(rng.uniform(-2, 2, 299), 1)
    path = TimedPath(np.zeros(0), 0, np.append(-1, np.zeros(299, int)), edges, np.ones(301))
    table = dict(enumerate(["<eps>", "sil", *names, "m", "t"]))
    refiner = Refiner(classes_of(table, [1]), read_feature_config(CONFIG))
    phones, audio = (
        np.append(1, 2 + np.arange(299) % 2),
        AudioSpan(str(tmp_path / "a.wav"), start=1),
    )
    found = refiner.refined(path, phones, audio).edges
    assert np.abs(found / 100 - right)[1:-1].mean() < 0.005  # the search was 10 ms off
    assert (found[[0, -1]] == edges[[0, -1]]).all()


def test_a_boundary_moves_only_as_far_as_its_place_is_sure():
    times = np.tile(np.arange(-18.0, 19), (3, 1))
    sharp, flat = np.eye(37)[30], np.full(37, 1 / 37)
    found = moved(np.array([sharp, flat, 0.2 * sharp + 0.8 * flat]), times, np.full(3, -2.0))
    assert found[:2] == pytest.approx([12, -2])
    assert -2 <= found[2] < -1


def test_crowded_boundaries_stay_in_order(tmp_path):
    soundfile.write(tmp_path / "a.wav", hiss_and_vowels([0, 0.1, 0.2], 8000), 8000)
    path = TimedPath(np.zeros(0), 0, np.zeros(12, int), np.array([0.0, *range(5, 16), 18]))
    refiner = Refiner({1: UNNAMED}, read_feature_config(CONFIG))
    found = refiner.refined(path, np.ones(12, int), AudioSpan(str(tmp_path / "a.wav"))).edges
    assert np.diff(found).min() > 0.999 and found[[0, -1]].tolist() == [0, 18]


def test_classes_come_from_names_only_where_those_are_of_a_known_kind():
    def classes(names):
        return list(classes_of(dict(enumerate(["<eps>", *names.split()])), [1]).values())

    arpabet = classes("SIL SPN AA1_B P_E B S Z NG L Y HH")
    assert arpabet == classes("sil spn ãː pʰ b ç ʒ ŋ ɫ̩ j h") == [PAUSE, UNNAMED, *range(2, 11)]
    assert classes("sil p1 p2 p3 p4") == classes("sil а б в г") == [PAUSE, *[UNNAMED] * 4]


def test_only_times_change_and_only_where_there_is_audio(recipe, caplog):
    def aligned(data, **options):
        return align_data_dir(MODEL, data, lang=LEXICON, **options).utterances

    write_audio_dir("data", demo_speech(count=3))
    refined, plain = aligned("data"), aligned("data", refine_boundaries=False)
    for key in plain:
        pairs = list(zip(refined[key].phones, plain[key].phones, strict=True))
        assert all(one.label == other.label for one, other in pairs)
        assert 0.002 < max(abs(one.start - other.start) for one, other in pairs) < 0.07
        assert all(a.start < a.end == b.start for a, b in pairwise(refined[key].phones))
    kaldis = aligned("data", kaldi_graph=True)
    assert kaldis == aligned("data", kaldi_graph=True, refine_boundaries=False)
    assert kaldis != aligned("data", kaldi_graph=True, refine_boundaries=True)

    of_features = aligned("noisy")
    other_audio = DATA / "audio/rms-00.flac"
    soundfile.write("long.wav", np.tile(soundfile.read(other_audio)[0], 3), 8000)
    Path("noisy/wav.scp").write_text("".join(f"{k} long.wav\n" for k, _ in rows("noisy/utt2spk")))
    assert aligned("noisy") == of_features and "not made from its audio" in caplog.text


def test_the_table_of_phones_agrees_with_the_other_outputs(recipe, cli):
    cli("align", "noisy", FIXTURES / "aligning/lang", MODEL, "out")
    phones, words = (
        list(csv.DictReader(Path(f"out/{n}.csv").read_text().splitlines()))
        for n in ("phones", "words")
    )
    assert [(p["recording"], float(p["start"]), p["phone"]) for p in phones] == [
        (row[0], float(row[2]), row[4].split("_")[0]) for row in rows("out/phones.ctm")
    ]
    firsts = [phone for phone in phones if phone["phone_number"] == "1"]
    shared = (
        "utterance",
        "speaker",
        "word",
        "start",
        "status",
        "confidence",
        "start_uncertainty_ms",
    )
    assert [[p[n] for n in shared] for p in firsts] == [[w[n] for n in shared] for w in words]
    assert {(p["phone"], p["word"]) for p in phones if p["status"] == "pause"} == {("SIL", "")}


def test_training_finds_the_input_that_marks_the_boundary():
    rng, times = np.random.default_rng(0), np.tile(np.arange(9) * 0.0025, (3000, 1))
    places, marked = rng.normal(size=(3000, 9, 4)).astype("f4"), rng.integers(2, 7, 3000)
    places[np.arange(3000), marked, 2] += 6
    context, right = (
        np.ones((3000, 2), "f4"),
        np.column_stack([0.0025 * marked, np.full(3000, np.nan)]),
    )
    found = medians(fitted(places, context, times, right).activations(places, context)[2], times)
    assert np.abs(found - right[:, 0]).mean() < 0.001 and WEIGHTS.stat().st_size < 1e6
