"""Model directories that involve online CMVN."""

from pathlib import Path

import pytest


@pytest.fixture
def online(recipe, cli):
    """The likelihoods of the SAT directory, which is then laid out for online decoding."""
    expected = cli("likes", "sat", "noisy", "ark:-").out
    Path("sat/final.alimdl").rename("sat/final.oalimdl")
    Path("sat/conf").mkdir()
    Path("sat/conf/online_cmvn.conf").touch()
    return expected


def test_the_online_alignment_model_makes_the_first_pass(online, cli):
    run = cli("likes", "sat", "noisy", "ark:-")
    assert run.out == online and "final.oalimdl, which was trained with online CMVN" in run.err
    assert "online CMVN" in cli("info", "--model", "final.oalimdl", "sat").err
    assert "online CMVN" not in cli("info", "--model", "final.mdl", "sat").err


def test_another_kind_of_normalisation_is_refused(online, cli):
    Path("sat/conf/online_cmvn.conf").write_text("--norm-vars=true\n")
    assert "trained with online CMVN" in cli.refuses("likes", "sat", "noisy", "ark:-")


@pytest.mark.parametrize(
    ("file", "text"),
    [("online_cmvn", ""), ("online_cmvn.conf", ""), ("cmvn_opts", "--cmn-window=300")],
)
def test_a_model_trained_with_online_cmvn_is_refused(file, text, recipe, cli):
    Path("tri1", file).write_text(text)
    said = cli.refuses("decode", "graph", "noisy", "tri1/decode")
    assert "online CMVN" in said and file in said
