"""Files that releases wrote still open: version 1 from 516fda2, and version 2 from 47c3542.

Version 3 of environments and version 1 of room transforms are from b671b09.
"""

from pathlib import Path

import numpy as np
import pytest
from support import (
    FIXTURES,
    changing,
    demo_speech,
    in_a_room,
    matrices,
    word_error_rate,
    write_audio_dir,
)

from kaldi_noisecomp import read_environments
from kaldi_noisecomp.experiments.experiment_file import read_experiment
from kaldi_noisecomp.experiments.results import load_result

pytestmark = pytest.mark.quick

RELEASED = FIXTURES / "released"


def test_environments(recipe, cli):
    found = read_environments(RELEASED / "environments.jsonl")
    assert list(found) == ["f3", "m3"] and found["f3"].warp.shape == (13, 14)
    cli("decode", "--environments", "released/environments.jsonl", "graph", "noisy", "tri1/decode")
    assert word_error_rate("tri1/decode") < 1


def test_environments_with_noise_states_and_digital_silence(recipe, cli):
    stored = "released/environments_2.jsonl"
    assert len(read_environments(stored)["m3"].digital_silence) == 16
    write_audio_dir("data", {k: np.pad(x, 2400) for k, x in changing(demo_speech(count=6)).items()})
    cli("decode", "--environments", stored, "graph", "data", "tri1/decode")
    assert word_error_rate("tri1/decode") == 0


def test_environments_and_transforms_of_a_room(tmp_path, recipe, cli):
    def fit(*options):
        cli("likes", *stored, *options, "tri1", room, "ark:likes.ark")
        return matrices("ark:likes.ark")["rms-00"].max(axis=1).mean()

    room = in_a_room(tmp_path, demo_speech("rms", 6))
    stored = ["--environments", "released/environments_3.jsonl"]
    assert b'"version": 3' in Path(stored[1]).read_bytes()
    plain = ["--transforms", "ark:released/room_plain_trans.ark"]
    afresh = pytest.approx(fit("--fmllr", "--fmllr-passes", 1, "--graph-dir", "graph"), abs=0.1)
    assert fit(*plain, "--room-transforms", "ark:released/room_trans.ark") == afresh != fit(*plain)


def test_an_experiment():
    experiment = read_experiment(RELEASED / "experiment.yaml")
    assert list(experiment.methods) == ["fMLLR", "vts"] and experiment.conditions["pink"].snr == 3
    assert experiment.models["tri1"].graph == Path("tri1/graph")


def test_a_cell():
    result = load_result(RELEASED / "cell.json")
    assert (result.rate, sum(result.words.values()), len(result.noise_db)) == (0, 252, 23)


def test_a_cell_with_a_noise_track():
    result = load_result(RELEASED / "cell_2.json")
    assert (result.rate, sum(result.words.values()), result.track.key) == (0, 42, "m3-03")
    assert len(result.track.seconds) == len(result.track.noise_db) > 100
