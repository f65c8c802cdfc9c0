"""Outputs appear whole or not at all."""

import os
import re
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest
from support import PROGRAM, tree

SLOW = ["adapt", "--quiet", "--per", "utterance", "--method", "pmc-sampled", "--samples", "2000"]


@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_model(stop, jobs, recipe):
    words = [*PROGRAM, *SLOW, "--nj", jobs, "tri1", "noisy", "out"]
    default_signals = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(words, stderr=subprocess.PIPE, **default_signals) as process:
        while not list(recipe.glob(".partial-*/*.partial")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(stop)
        assert process.stderr.read() == b""  # this also waits for the workers to go
    assert process.returncode != 0 and not Path("out").exists()
    assert bool(list(recipe.glob(".partial-*"))) == (stop == signal.SIGKILL)


@pytest.mark.parametrize("out", ["out", "ark:out/f3.mdl"])
def test_a_full_disk_keeps_the_earlier_output(out, recipe, cli):
    cli("adapt", "--method", "none", "tri1", "noisy", "out")
    before = tree("out")
    run = subprocess.run(
        [*PROGRAM, "adapt", "--quiet", "tri1", "noisy", out],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1 and run.stderr.startswith(
        "kaldi-noisecomp: error: cannot write out/f3.mdl"
    )
    assert tree("out") == before and run.stderr.count("\n") == 1


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
def test_a_full_device(recipe, cli):
    assert "No space left" in cli.refuses("adapt", "tri1", "noisy", "ark:/dev/full")


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_closed_pipe_ends_the_run_quietly(jobs, recipe):
    words = [*PROGRAM, "adapt", "--quiet", "--nj", jobs, "tri1", "noisy", "ark:-"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(3) == b"f3 "
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    "words",
    [
        ["adapt", "--per", "global", "tri1", "noisy", "tri1"],
        ["adapt", "--per", "global", "tri1", "noisy", "linked_dir"],
        ["adapt", "tri1", "noisy", "ark:linked_file"],
        ["adapt", "tri1", "noisy", "ark:hard_link"],
        ["adapt", "tri1", "noisy", "ark,scp:new.ark,noisy/feats.scp"],
        [
            "adapt",
            "--method",
            "data-driven-both",
            "--train-data",
            "train",
            "--write-data",
            "noisy",
            "tri1",
            "noisy",
            "out",
        ],
        ["estimate", "tri1", "noisy", "conf/mfcc.conf"],
        ["likes", "tri1", "noisy", "ark:noisy/cmvn.ark"],
    ],
)
def test_inputs_are_never_overwritten(words, recipe, cli):
    Path("linked_dir").symlink_to("tri1")
    Path("linked_file").symlink_to("noisy/feats.ark")
    os.link("tri1/final.mdl", "hard_link")
    before = tree(recipe)
    assert re.search("(would overwrite|is) the input", cli.refuses(*words))
    assert tree(recipe) == before


def test_other_files_in_the_output_directory_stay(recipe, cli):
    Path("out/log").mkdir(parents=True)
    Path("out/log/1.log").write_text("kept")
    cli("adapt", "tri1", "noisy", "out")
    assert sorted(tree("out")) == ["f3.mdl", "log/1.log", "m3.mdl"]


@pytest.mark.parametrize(
    "words",
    [
        ["adapt", "--per", "utterance", "tri1", "noisy", "ark:{}"],
        ["adapt", "--binary", "false", "--method", "pmc-sampled", "sat", "noisy", "{}"],
        ["decode", "--fmllr", "--model-dir", "sat", "sat/graph", "noisy", "{}"],
        ["estimate", "tri1", "noisy", "{}"],
    ],
)
def test_the_same_bytes_from_any_number_of_jobs(words, recipe, cli):
    for jobs in (1, 3):
        cli(*(word.format(f"{jobs}/out") for word in words), "--nj", jobs)
    assert tree("1") == tree("3") != {}


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_model_that_is_not_finite_is_replaced_and_counted(jobs, recipe, cli, monkeypatch):
    def broken(method, _):
        model = method.system.model
        return model.with_gaussians(model.means, -model.variances)

    monkeypatch.setattr("kaldi_noisecomp.compensation.methods.vts.Vts.adapt", broken)
    assert "36 fell back" in cli("adapt", "--nj", jobs, "tri1", "noisy", "out").err
    assert set(tree("out").values()) == {Path("tri1/final.mdl").read_bytes()}
