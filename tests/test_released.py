"""Files that the first release wrote still open."""

from pathlib import Path

from support import FIXTURES, word_error_rate

from kaldi_noisecomp import read_environments
from kaldi_noisecomp.experiments.experiment import read_experiment
from kaldi_noisecomp.experiments.grid import _load

RELEASED = FIXTURES / "released"


def test_environments(recipe, cli):
    found = read_environments(RELEASED / "environments.jsonl")
    assert list(found) == ["f3", "m3"] and found["f3"].warp.shape == (13, 14)
    cli("decode", "--environments", "released/environments.jsonl", "graph", "noisy", "tri1/decode")
    assert word_error_rate("tri1/decode") < 1


def test_an_experiment():
    experiment = read_experiment(RELEASED / "experiment.yaml")
    assert list(experiment.methods) == ["fMLLR", "vts"] and experiment.conditions["pink"].snr == 3
    assert experiment.models["tri1"].graph == Path("tri1/graph")


def test_a_cell():
    result = _load(RELEASED / "cell.json")
    assert (result.rate, sum(result.words.values()), len(result.noise_db)) == (0, 252, 23)
