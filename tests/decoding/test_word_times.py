"""The times and confidences of recognised words."""

import shutil
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from support import demo_speech, rows, table, write_audio_dir
from test_search import write_graph

from kaldi_noisecomp.base.constants import confidence as tuned
from kaldi_noisecomp.decoding.search.compiled import CompiledSearch
from kaldi_noisecomp.decoding.search.options import SearchOptions
from kaldi_noisecomp.experiments.demo.experiment import DATA
from kaldi_noisecomp.io.kaldi.graph import read_graph_arcs

DECODE = ("decode", "--model-dir", "tri1", "graph")


def spans(ctm):
    return [(key, word, float(at), float(at) + float(n)) for key, _, at, n, word, *_ in rows(ctm)]


def test_the_ctm_has_the_words_of_the_hypothesis(recipe, cli):
    cli(*DECODE, "noisy", "out", "--method", "none")
    words = Counter((key, word) for key, word, *_ in spans("out/words.ctm"))
    assert words == Counter((key, word) for key, *said in rows("out/hyp.txt") for word in said)
    assert all(0 <= float(row[5]) <= 1 for row in rows("out/words.ctm"))
    cli(*DECODE, "noisy", "out", "--method", "none", "--ctm", "false")
    assert not Path("out/words.ctm").exists()


def test_the_times_are_those_of_an_alignment(recipe, cli):
    data = write_audio_dir(recipe / "clean", demo_speech(count=4))
    cli(*DECODE, data, "out", "--method", "none")
    assert table("out/hyp.txt") == table(data / "text")
    lexicon = DATA / "lexicon.txt"
    plain = ("--method", "none", "--kaldi-graph", "true", "--fmllr", "false")
    cli("align", *plain, data, lexicon, "tri1", "ali")
    ours, aligned = (np.array([row[2:] for row in spans(f"{d}/words.ctm")]) for d in ("out", "ali"))
    assert np.median(np.abs(ours - aligned)) < 0.005 and np.abs(ours - aligned).mean() < 0.02


def test_positions_in_the_phones_give_the_times(shared, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shared / "an4")
    cli(
        "decode",
        "--method",
        "none",
        "--model-dir",
        "exp/tri1",
        "exp/tri1/graph",
        "data/test_clean",
        tmp_path,
    )
    found = spans(tmp_path / "words.ctm")
    letters, long_words = (
        [end - start for _, word, start, end in found if len(word) in sizes]
        for sizes in ([1], [7, 8, 9])
    )
    assert min(letters) > 0.03 - 1e-6 and 0.2 < np.median(letters) < np.median(long_words) < 1
    assert all(a[3] <= b[2] + 1e-6 for a, b in pairwise(found) if a[0] == b[0])


def test_without_a_lexicon_the_times_are_rough_and_a_warning_says_so(recipe, cli):
    cli(*DECODE, "noisy", "exact")
    Path("graph/phones/align_lexicon.int").unlink()
    assert "times are rough" in cli(*DECODE, "noisy", "rough").err
    exact, rough = spans("exact/words.ctm"), spans("rough/words.ctm")
    assert [row[:2] for row in exact] == [row[:2] for row in rough]
    assert np.median([abs(a[2] - b[2]) for a, b in zip(exact, rough, strict=True)]) < 0.15


def test_segments_are_placed_in_their_recording(recipe, cli):
    data = write_audio_dir(recipe / "clean", demo_speech(count=1))
    cli(*DECODE, data, "whole")
    (key,) = table(data / "text")
    samples = np.pad(demo_speech(count=1)[key], (16000, 0))
    cut = write_audio_dir(recipe / "cut", {"m3-long": samples})
    (cut / "segments").write_text(f"{key} m3-long 2 -1\n")
    shutil.copy(data / "utt2spk", cut)
    for options in ([], ["--live"], ["--enhance", "true", "--denoise", "false"]):
        cli(*DECODE, cut, "later", *options)
        whole, later = spans("whole/words.ctm"), spans("later/words.ctm")
        assert {row[0] for row in later} == {"m3-long"}
        assert [row[2] - 2 for row in later] == pytest.approx([row[2] for row in whole], abs=0.1)


def test_the_library_gives_times_without_confidences(recipe, cli):
    cli(*DECODE, "noisy", "ours")
    assert "no confidences" in cli(*DECODE, "noisy", "theirs", "--search", "library").err
    assert [row[:5] for row in rows("ours/words.ctm")] == rows("theirs/words.ctm")


def test_wrong_words_have_less_confidence(shared, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shared / "an4")
    cli("decode", "--model-dir", "exp/tri1", "exp/tri1/graph", "data/test_rain_10", tmp_path)
    said, by_rightness = table("data/test_rain_10/text"), {True: [], False: []}
    for key, *_, word, confidence in rows(tmp_path / "words.ctm"):
        by_rightness[word in said[key].split()].append(float(confidence))
    assert np.mean(by_rightness[False]) < np.mean(by_rightness[True]) - 0.1


@pytest.mark.quick
@pytest.mark.parametrize("pairs", [1, tuned.TRAIL_FRAMES + 7])
def test_confidence_is_the_posterior(pairs, tmp_path):
    """Each choice of a word takes one frame and an epsilon, and word 1 has two ways."""
    arcs = [[(1, 1, 0.3, 1), (2, 1, 1.0, 2), (3, 2, 0.1, 1)], [(4, 0, 0, 0)], [(0, 0, 0.2, 1)]]
    graph = read_graph_arcs(write_graph(tmp_path / "graph", arcs, {0: 0}))
    search = CompiledSearch(graph, np.array([0, 0, 1, 2, 3]), 4).with_confidences()
    scores = np.zeros((2, 4), np.float32)
    scores[0, :3] = 1.5, 1, 0.5
    masses = np.exp(scores[0, :3] - [0.3, 1.2, 0.1])
    path = search.best_path([np.tile(scores, (pairs, 1))], SearchOptions(acwt=1, beam=50))
    assert path.words == [1] * pairs
    assert path.confidences == pytest.approx(masses[:2].sum() / masses.sum(), abs=1e-3)
