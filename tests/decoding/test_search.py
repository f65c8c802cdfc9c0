"""The compiled search against kaldi-decoder, path for path."""

import struct
import sys
from pathlib import Path

import kaldifst
import numpy as np
import pytest
from support import DELTAS, FIXTURES, tree

from kaldi_noisecomp import Adapter, NoiseCompError
from kaldi_noisecomp.compensation.job.estimated_speaker import Frames
from kaldi_noisecomp.decoding.scoring.feature_likelihoods import FeatureLikelihoods
from kaldi_noisecomp.decoding.search.compiled import CompiledSearch
from kaldi_noisecomp.decoding.search.library import LibrarySearch
from kaldi_noisecomp.decoding.search.options import SearchOptions
from kaldi_noisecomp.io.kaldi.graph import read_graph_arcs


def both_searches(path, pdfs):
    reader = (
        kaldifst.StdConstFst if b"const" in Path(path).read_bytes()[:20] else kaldifst.StdVectorFst
    )
    ours = CompiledSearch(read_graph_arcs(path), pdfs, pdfs.max() + 1)
    return ours, LibrarySearch(reader.read(str(path)), pdfs)


def assert_same_path(ours, theirs):
    assert (ours.words, ours.is_complete) == (theirs.words, theirs.is_complete)
    np.testing.assert_array_equal(ours.transition_ids, theirs.transition_ids)
    assert ours[3:5] == pytest.approx(theirs[3:5], rel=1e-3, abs=0.02)


def write_graph(path, arcs, finals):
    """A vector FST from each state's (ilabel, olabel, weight, to)."""
    head = struct.pack(
        "<ii6si8siiQqqq", 2125659606, 6, b"vector", 8, b"standard", 2, 0, 3, 0, len(arcs), 0
    )
    states = (
        struct.pack("<fq", finals.get(state, np.inf), len(own))
        + b"".join(struct.pack("<iifi", *arc) for arc in own)
        for state, own in enumerate(arcs)
    )
    path.write_bytes(head + b"".join(states))
    return path


@pytest.mark.parametrize("options", [SearchOptions(), SearchOptions(beam=2), SearchOptions(acwt=1)])
def test_speech_scored_on_demand(options, deltas, environment, speech):
    ours, theirs = both_searches(DELTAS / "graph/HCLG.fst", deltas.final.model.transitions.pdfs)
    likelihoods = FeatureLikelihoods(Adapter(deltas).adapt(environment), deltas.front_end)
    for statics in map(
        environment.normalisation.apply, [*speech[:6], speech[6][:3], speech[7][:65]]
    ):
        expected = theirs.best_path(likelihoods.chunks(Frames(statics)), options)
        assert_same_path(
            ours.best_path(likelihoods.unscored(Frames(statics), slice(None)), options), expected
        )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("max_active", [7000, 900])
def test_random_graphs_with_chains_of_epsilons_and_little_room(
    seed, max_active, tmp_path, monkeypatch
):
    monkeypatch.setattr("kaldi_noisecomp.decoding.search.compiled._FIRST_RECORDS", 4)
    monkeypatch.setattr("kaldi_noisecomp.io.kaldi.graph._STATES_AT_ONCE", 100)
    random, states = np.random.default_rng(seed), 1500

    def arc():
        label = random.integers(1, 20) * (random.random() > 0.2)
        return label, random.integers(3), random.exponential(), random.integers(states)

    arcs = [[arc() for _ in range(random.integers(5 * (not state), 7))] for state in range(states)]
    finals = dict.fromkeys(range(0, states * (seed % 2), 7), 0.5)
    ours, theirs = both_searches(write_graph(tmp_path / "fst", arcs, finals), np.arange(20))
    ours._work.progress["serial"] = 2**32 - 20_000  # the numbers of tokens start again midway
    chunks, options = (
        random.normal(0, 12, (2, 70, 20)).astype("f4"),
        SearchOptions(max_active=max_active),
    )
    assert_same_path(ours.best_path(chunks, options), theirs.best_path(chunks, options))


def test_dead_ends_and_cycles_of_negative_cost(tmp_path, monkeypatch):
    monkeypatch.setattr("kaldi_noisecomp.decoding.search.compiled._FIRST_RECORDS", 4)
    frames, pdfs = [np.zeros((3, 2), "f4")], np.arange(2)
    short, _ = both_searches(write_graph(tmp_path / "fst", [[(1, 1, 0, 1)], []], {1: 0}), pdfs)
    assert not len(short.best_path(frames, SearchOptions()).transition_ids)
    endless, _ = both_searches(write_graph(tmp_path / "fst", [[(0, 0, -1, 0)]], {0: 0}), pdfs)
    with pytest.raises(NoiseCompError, match="cycle of negative cost"):
        endless.best_path(frames, SearchOptions())


def test_all_kinds_of_graph_give_the_same_arrays(monkeypatch):
    monkeypatch.setattr("kaldi_noisecomp.io.kaldi.graph._STATES_AT_ONCE", 7)
    const, vector = map(
        read_graph_arcs, (DELTAS / "graph/HCLG.fst", FIXTURES / "formats/vector.fst")
    )
    for ours, theirs in zip(const[1:], vector[1:], strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("options", ["--fmllr --nj 2", "--method shrink"])
def test_either_search_decodes_alike(options, recipe, cli):
    for search in ("library", "compiled"):
        cli("decode", "--search", search, *options.split(), "sat/graph", "noisy", f"sat/{search}")
    assert tree("sat/library")["hyp.txt"] == tree("sat/compiled")["hyp.txt"]


def test_without_numba_a_long_run_falls_back_to_the_library(recipe, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "kaldi_noisecomp.decoding.search.compiled", None)
    monkeypatch.setattr("kaldi_noisecomp.decoding.search.graph._LEAST_SAVING", 0)
    assert "Using the slower library" in cli("decode", "graph", "noisy", "tri1/decode").err
