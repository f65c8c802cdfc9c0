"""No run destroys what a user wrote, and no output is an input."""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PROGRAM, copy_tree, tree, write_corpus

from kaldi_noisecomp.cli.main import main
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.record import RECORD
from kaldi_noisecomp.io.files.scratch import Scratch

ALIGN = ["align", "--method", "none", "corpus", "aligning/lang", "aligning/tri"]
GRID = Path("out/f3/take0.TextGrid")
# Each command with a file in its way. `out` completes its last argument.
COMMANDS = {
    "align": ([*ALIGN, "{}"], "words.csv"),
    "align beside a step": ([*ALIGN, "{}"], "ali.2.gz"),
    "decode": (["decode", "--model-dir", "tri1", "graph", "corpus", "{}"], "hyp.txt"),
    "adapt": (["adapt", "--per", "global", "tri1", "corpus", "{}"], "final.mdl"),
    "add-noise": (["add-noise", "corpus", "{}"], "feats.scp"),
    "enhance": (["enhance", "--denoise", "false", "corpus", "{}"], "text"),
    "estimate": (["estimate", "tri1", "corpus", "{}/env"], "env"),
    "likes": (["likes", "tri1", "corpus", "ark:{}/likes"], "likes"),
    "best-paths": (["best-paths", "graph", "tri1", "corpus", "ark:{}/lat"], "lat"),
    "fmllr": (["fmllr", "tri1", "train", "ark:tri1/ali.1.gz", "ark:{}/trans"], "trans"),
}


def into(out, command):
    return [word.format(out) for word in COMMANDS[command][0]]


def backups(folder="out"):
    return {name: content for name, content in tree(folder).items() if "_backup_" in name}


@pytest.fixture
def corpus(recipe):
    return write_corpus()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_foreign_file_goes_to_a_backup_and_our_own_does_not(command, corpus, cli):
    name = COMMANDS[command][1]
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    said = cli(*into("out", command)).err
    assert "warning: moving to" in said and "out/noisecomp_backup_1" in said and name in said
    shutil.rmtree("corpus")
    write_corpus(count=3)
    assert "backup" not in cli(*into("out", command)).err
    assert backups() == {f"noisecomp_backup_1/{name}": b"mine"}


def test_each_correction_gets_its_own_backup(corpus, cli):
    cli(*ALIGN, "out")
    fresh = GRID.read_bytes()
    for number in (1, 2):
        GRID.write_bytes(fresh + b"%d" % number)
        cli(*ALIGN, "out")
    assert GRID.read_bytes() == fresh
    assert backups() == {
        f"noisecomp_backup_{n}/f3/take0.TextGrid": fresh + b"%d" % n for n in (1, 2)
    }


def test_of_recordings_that_now_fail_only_the_corrected_textgrid_is_kept(corpus, cli):
    cli(*ALIGN, "out")
    GRID.write_text("corrected")
    for file in Path("corpus/f3").glob("*.flac"):
        file.unlink()
        file.symlink_to("unplugged")
    cli(*ALIGN, "out")
    assert not list(Path("out/f3").iterdir()) and list(backups().values()) == [b"corrected"]


@pytest.mark.parametrize(
    "record", [None, "{", '{"format": "kaldi-noisecomp-record", "version": 9}']
)
def test_a_folder_without_a_usable_record_loses_nothing(record, corpus, cli):
    cli(*ALIGN, "out")
    earlier = tree("out")
    Path("out", RECORD).unlink()
    if record:
        Path("out", RECORD).write_text(record)
    assert "backup" not in cli(*ALIGN, "out").err and tree("out") == earlier
    Path("corpus/f3/take0.lab").write_text("SIX")
    cli(*ALIGN, "out")
    assert backups()["noisecomp_backup_1/words.csv"] == earlier["words.csv"]


def test_an_empty_file_needs_no_backup_and_a_link_is_not_followed(corpus, cli):
    Path("out").mkdir()
    Path("out/utt2fit").touch()
    Path("mine").write_text("mine")
    Path("out/words.csv").symlink_to(Path("mine").absolute())
    cli(*ALIGN, "out")
    assert Path("mine").read_text() == "mine" and list(backups()) == [
        "noisecomp_backup_1/words.csv"
    ]


@pytest.mark.parametrize("command", ["align", "decode", "adapt", "add-noise", "enhance"])
@pytest.mark.parametrize("out", ["corpus", "corpus/f3", "link"])
def test_a_folder_of_the_corpus_is_no_output(command, out, corpus, cli):
    Path("link").symlink_to("corpus")
    before = sorted(Path("corpus").rglob("*"))
    assert "is the input directory" in cli.refuses(*into(out, command))
    assert sorted(Path("corpus").rglob("*")) == before


def test_outputs_within_the_corpus_are_no_part_of_it(corpus, cli):
    cli("add-noise", "corpus", "corpus/noisy")
    Path("corpus/noisy/wav/f3-take0.wav").write_text("edited")
    cli("add-noise", "corpus", "corpus/noisy")
    cli(*ALIGN, "corpus/aligned")
    Path("corpus/f3/utt2fit").touch()  # as after an earlier release wrote there
    report = cli("check", "corpus").out.decode()
    assert report.startswith("4 utterances, 2 speakers") and report.count("holds an output") == 2


def test_files_of_another_run_are_named(corpus, cli):
    cli(*ALIGN, "out")
    shutil.rmtree("corpus/f3")
    said = cli(*ALIGN, "out").err
    assert "no part of this result: f3/take0.TextGrid, f3/take1.TextGrid" in said and GRID.exists()


@pytest.mark.parametrize("is_shared", [False, True])
def test_two_runs_at_once_deliver_in_turn(is_shared, tmp_path, caplog):
    out = tmp_path / "out"
    with Outputs() as slow:
        slow.claim(out, is_shared)
        slow.write(out / "both", "slow")
        with Outputs() as quick:
            quick.claim(out, is_shared)
            quick.write(out / "both", "quick")
            quick.write(out / "own", "quick")
    assert tree(out) == {"both": b"slow", "own": b"quick"}
    assert list(json.loads((out / RECORD).read_text())["files"]) == ["both", "own"]
    assert ("another run wrote" in caplog.text) == ("result: own" in caplog.text) != is_shared


@pytest.mark.parametrize("command", COMMANDS)
def test_an_unwritable_output_is_found_before_any_work(command, corpus, cli, monkeypatch):
    Path("locked").mkdir()
    monkeypatch.setattr(os, "access", lambda path, _: Path(path).name != "locked")  # root may all
    monkeypatch.setattr("kaldi_noisecomp.io.audio.samples.open_sound", None)
    monkeypatch.setattr("kaldi_noisecomp.compensation.job.job.open_model_dir", None)
    assert "locked is read-only" in cli.refuses(*into("locked/out", command))


def test_a_step_clears_away_only_what_it_recorded(tmp_path, cli):
    for name in ("lat.1.gz", "lat.2.gz", "notes"):
        (tmp_path / name).write_text("first")
    cli("step-files", "--record", "--", tmp_path, "lat.*.gz")
    (tmp_path / "lat.2.gz").write_text("Kaldi's")
    cli("step-files", tmp_path, "lat.*.gz wer_*")
    assert tree(tmp_path) == {"notes": b"first", "noisecomp_backup_1/lat.2.gz": b"Kaldi's"}


def test_what_a_killed_run_left_is_removed_and_what_a_live_one_holds_is_not(tmp_path, caplog):
    code = "from kaldi_noisecomp.io.files.scratch import *; s = Scratch(); os.kill(os.getpid(), 9)"
    caplog.set_level("INFO", "kaldi_noisecomp")
    live = Scratch(tmp_path)
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"TMPDIR": str(tmp_path)})
    (left,) = set(tmp_path.iterdir()) - {live.path}
    (tmp_path / "kaldi-noisecomp-mine").mkdir()
    with Scratch(tmp_path):
        assert f"removed {left}, which a killed run had left" in caplog.text
    assert set(tmp_path.iterdir()) == {live.path, tmp_path / "kaldi-noisecomp-mine"}


def test_a_full_temporary_folder_is_named(corpus):
    shutil.make_archive("model", "zip", "aligning/tri")
    Path("small").mkdir()
    words = [*ALIGN[:-1], "model.zip", "out"]
    limited = ["bash", "-c", 'ulimit -f 8; TMPDIR=$PWD/small exec "$@"', "-", *PROGRAM, *words]
    said = subprocess.run(limited, capture_output=True, text=True).stderr
    assert "/small: File too large. Set TMPDIR" in said


def killed_at(change, words):
    """Run a command in a fork, which gets SIGKILL just before so many changes to any folder."""
    if not (child := os.fork()):
        changes = itertools.count()

        def count(event, _):
            if event in ("os.rename", "os.remove", "os.mkdir") and next(changes) == change:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(count)
        os._exit(main(words))
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) in (0, -signal.SIGKILL)


RUNS = st.sampled_from(
    [
        ["add-noise", "--snr", "10", "corpus"],
        ["add-noise", "--snr", "20", "corpus"],
        [*ALIGN, "--textgrids", "false"],
        [*ALIGN, "--fmllr"],
        ALIGN,
    ]
)
NAMES = ["text", "feats.scp", "wav/f3-take0.wav", "f3/take0.TextGrid", "trans.1", "final.mdl"]
STEPS = st.one_of(
    st.tuples(st.just("run"), RUNS, st.none() | st.integers(0, 30)),
    st.tuples(st.just("write"), st.sampled_from(NAMES), st.none()),
    st.tuples(st.just("edit"), st.integers(0, 100), st.none()),
    st.tuples(st.just("lose the record"), st.none(), st.none()),
)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_no_byte_of_the_users_is_ever_gone(recipe, cli):
    write_corpus(count=1)
    cli(*ALIGN, "fresh")
    copy_tree(Path("fresh"), Path("earlier"))

    @settings(max_examples=30)
    @given(st.booleans(), st.lists(STEPS, min_size=4, max_size=8))
    def check(is_rerun, steps):
        out, theirs = Path(tempfile.mkdtemp(dir=".")) / "out", set()
        if is_rerun:
            shutil.copytree("earlier", out)
        for number, (action, detail, kill) in enumerate(steps):
            visible = sorted(name for name in tree(out) if not name.startswith("."))
            if action == "run" and kill is None:
                cli(*detail, out)
            elif action == "run":
                killed_at(kill, [*detail, "--quiet", "true", str(out)])
            elif action == "lose the record":
                (out / RECORD).unlink(missing_ok=True)
            elif action == "write" or visible:
                file = out / (detail if action == "write" else visible[detail % len(visible)])
                file.parent.mkdir(parents=True, exist_ok=True)
                with open(file, "ab") as stream:
                    stream.write(mark := b"<the user's %d>" % number)
                theirs.add(mark)
            lasting = [content for name, content in tree(out).items() if name[0] != "."]
            assert all(any(mark in content for content in lasting) for mark in theirs)
        cli(*ALIGN, out)
        assert tree("fresh").items() <= tree(out).items()

    check()
