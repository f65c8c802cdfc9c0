"""The recipe steps, with Kaldi's own programs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, edit, word_error_rate

pytestmark = pytest.mark.skipif(
    "KALDI_ROOT" not in os.environ, reason="set KALDI_ROOT to a built Kaldi to run the steps"
)


@pytest.fixture
def kaldi(recipe, monkeypatch):
    """Runs a shell line in a recipe that has copies of the steps."""
    root = recipe.rename(recipe.with_name("recipe"))  # Kaldi's scripts cannot bear the space
    monkeypatch.chdir(root)
    shutil.copytree(ROOT / "local", "local")
    shutil.copy(ROOT / "egs/an4/s5/local/score.sh", "local")
    shutil.copy(ROOT / "egs/an4/s5/path.sh", ".")
    for name in ("steps", "utils"):
        Path(name).symlink_to(Path(os.environ["KALDI_ROOT"], "egs/wsj/s5", name))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")

    def run(line, succeeds=True):
        done = subprocess.run(
            ["bash", "-c", f". ./path.sh; {line}"], capture_output=True, text=True
        )
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


def step_rate(path):
    return float(Path(path, "wer_15").read_text().split()[1])


@pytest.mark.parametrize(
    ("step", "model", "options"),
    [
        ("decode_noisecomp", "tri1", ""),
        ("decode_noisecomp", "tri1", "--per global --method jacobian"),
        ("decode_noisecomp", "sat", "--per utterance"),
        ("decode_noisecomp", "tri1", "--method shrink"),
        ("decode_noisecomp", "tri1", "--method data-driven-both --train-data train"),
        ("decode_noisecomp_fmllr", "sat", ""),
        (
            "decode_noisecomp_fmllr",
            "tri1",
            "--method data-driven-both --train-data train --per global",
        ),
    ],
)
def test_the_steps_give_the_error_rate_of_decode(step, model, options, kaldi, cli):
    words = f"{options} --acwt 0.066667 --beam 16 {model}/graph noisy"
    assert "done 36 utterances, failed for 0" in kaldi(
        f"local/{step}.sh --nj 2 {words} {model}/step"
    )
    cli("decode", *words.split(), f"{model}/own", *(["--fmllr"] if "fmllr" in step else []))
    assert step_rate(f"{model}/step") == pytest.approx(word_error_rate(f"{model}/own"), abs=0.5)


def test_a_lost_utterance_fails_the_step(kaldi):
    Path("bin").mkdir()
    # A stand-in that succeeds, but with the models of other utterances.
    Path("bin/kaldi-noisecomp").write_text(
        f"#!/bin/sh\n{sys.executable} -m kaldi_noisecomp adapt --per utterance tri1 fewer ark:-\n"
    )
    Path("bin/kaldi-noisecomp").chmod(0o755)
    kaldi("utils/subset_data_dir.sh --last noisy 35 fewer")
    said = kaldi(
        "PATH=$PWD/bin:$PATH local/decode_noisecomp.sh --nj 1 tri1/graph noisy tri1/step", False
    )
    assert "1 utterances have no lattice" in said


def test_a_failed_adaptation_fails_the_step(kaldi):
    edit("conf/mfcc.conf", lambda text: text + b"--num-ceps=20")
    assert "has 39 dimensions" in kaldi(
        "local/decode_noisecomp.sh --nj 2 tri1/graph noisy tri1/step", False
    )


@pytest.mark.parametrize(("model", "step"), [("tri1", "decode"), ("sat", "decode_fmllr")])
def test_the_global_directory_suits_kaldis_own_steps(model, step, kaldi, cli):
    kaldi(f"local/adapt_noisecomp.sh --per global {model} noisy adapted")
    kaldi(f"steps/{step}.sh --nj 2 {model}/graph noisy adapted/decode")
    cli("decode", "--method", "none", f"{model}/graph", "noisy", f"{model}/none")
    assert step_rate("adapted/decode") < 0.5 * word_error_rate(f"{model}/none")


def test_models_for_each_speaker(kaldi):
    kaldi(
        "local/adapt_noisecomp.sh --nj 2 "
        "--method data-driven-both --train-data train tri1 noisy adapted"
    )
    assert "feature dimension 39" in kaldi("gmm-info adapted/f3.mdl && gmm-info adapted/m3.mdl")
    assert len(Path("adapted/data/feats.scp").read_text().splitlines()) == 36
