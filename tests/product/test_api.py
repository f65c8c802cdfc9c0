"""The one-call forms of the Python API."""

from pathlib import Path

import pytest
from support import tree, word_error_rate

from kaldi_noisecomp import NoiseCompError, adapt_data_dir, decode_data_dir

pytestmark = pytest.mark.quick


def test_adapting_a_directory_is_the_command(recipe, cli):
    cli("adapt", "--method", "lagrange", "--refine-iters", 2, "tri1", "noisy", "command")
    keys = adapt_data_dir("tri1", Path("noisy"), Path("python"), method="lagrange", refine_iters=2)
    assert keys == ["f3", "m3"] and tree("python") == tree("command")


def test_decoding_a_directory_is_the_command(recipe, cli):
    cli("decode", "--method", "jacobian", "graph", "noisy", "tri1/command")
    found = decode_data_dir("tri1", "noisy", "python", method="jacobian")
    assert tree("python") == tree("tri1/command") and found.report == Path("python/wer").read_text()
    assert found.wer == pytest.approx(word_error_rate("python"), abs=0.01) and found.wer > 0

    Path("noisy/text").unlink()
    before = set(recipe.rglob("*"))
    unscored = decode_data_dir("tri1", "noisy", graph_dir="graph", method="jacobian")
    assert (unscored.words, unscored.wer) == (found.words, None) and set(
        recipe.rglob("*")
    ) == before


def test_a_misspelt_option(recipe):
    with pytest.raises(NoiseCompError, match="did you mean 'max_active'"):
        decode_data_dir("tri1", "noisy", max_activ=9)
