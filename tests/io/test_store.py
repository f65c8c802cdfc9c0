"""A run reuses the work of the one before it, wherever nothing that it depends on has changed."""

import os
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import DATA, edit, tree, write_corpus

from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.enhancement import recordings
from kaldi_noisecomp.io.files import store
from kaldi_noisecomp.io.files.checksums import digest

SPEAKERS = ["f3", "m3", "m7", "rms"]
ALIGN = ["align", "corpus", "aligning/lexiconp.txt", "aligning/tri"]
DECODE = ["decode", "--model-dir", "sat", "--fmllr", "true", "sat/graph", "corpus"]


@pytest.fixture
def shelves(tmp_path, monkeypatch):
    monkeypatch.setenv(store.PLACE_VARIABLE, str(tmp_path / "store"))
    monkeypatch.delenv(store.SIZE_VARIABLE)
    monkeypatch.setattr(store, "_LEAST_FREE", 0)
    return tmp_path / "store"


@pytest.fixture
def worked(recipe, shelves, monkeypatch):
    """Lists the speakers that are worked on, and interrupts the run at any in `stops`."""
    write_corpus(speakers=SPEAKERS)
    estimated = Job.estimated

    def noted(job, speaker):
        if speaker.name in names.stops:
            raise KeyboardInterrupt
        names.append(speaker.name)
        return estimated(job, speaker)

    names = type("Names", (list,), {"stops": ()})()
    monkeypatch.setattr(Job, "estimated", noted)
    return names


def redone(cli, worked, *words):
    """The speakers that a run into `out` works on, after checking it against a fresh run."""
    fresh = f"fresh{time.monotonic_ns()}"
    cli(*words, fresh)
    worked.clear()
    cli(*words, "out")
    assert tree(fresh).items() <= tree("out").items()
    return list(worked)


@pytest.mark.parametrize(
    "words",
    [ALIGN, [*ALIGN, "--review", "true", "--enhance", "true", "--dereverb", "true"], DECODE],
)
def test_a_stopped_run_goes_on_where_it_was(words, worked, cli):
    worked.stops = ["m7"]
    assert cli.run(*words, "out").status == 130 and not Path("out").exists()
    worked.stops = []
    assert redone(cli, worked, *words) == ["m7", "rms"]


def louder(path):
    status = os.stat(path)
    soundfile.write(path, 1.5 * soundfile.read(path)[0], 8000)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def append(path, text):
    with open(path, "a") as stream:
        stream.write(text)


CHANGES = {
    "nothing": (lambda: None, [], []),
    "jobs and outputs": (lambda: None, ["--quiet", "true", "--textgrids", "false"], []),
    "a transcript": (lambda: append("corpus/m3/take0.lab", " SIX"), [], ["m3"]),
    "audio of the same date": (lambda: louder("corpus/f3/take1.flac"), [], ["f3"]),
    "a recording less": (lambda: os.remove("corpus/m7/take1.flac"), [], ["m7"]),
    "an unused entry": (lambda: append("aligning/lexiconp.txt", "TOO 1.0 T UW\n"), [], []),
    "pronunciations": (
        lambda: edit("aligning/lexiconp.txt", lambda text: text.replace(b" IH ", b" IY ")),
        [],
        SPEAKERS,
    ),
    "the features": (lambda: append("conf/mfcc.conf", "--dither=3\n"), [], SPEAKERS),
    "an option of the method": (lambda: None, ["--exponent", "1"], SPEAKERS),
    "an option of the search": (lambda: None, ["--kaldi-graph", "true"], SPEAKERS),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_worked_on_where_it_matters(change, worked, cli):
    make, options, expected = CHANGES[change]
    cli(*ALIGN, "out")
    make()
    assert redone(cli, worked, *ALIGN, *options) == expected


def test_a_shared_estimate_depends_on_every_speaker(worked, cli):
    cli(*ALIGN, "--per", "global", "out")
    louder("corpus/f3/take1.flac")
    assert redone(cli, worked, *ALIGN, "--per", "global") == SPEAKERS


def test_a_recovered_lifting_depends_on_every_speaker(worked, cli):
    os.remove("sat/full.mat")
    cli(*DECODE, "out")
    assert redone(cli, worked, *DECODE) == []
    louder("corpus/f3/take1.flac")
    assert redone(cli, worked, *DECODE) == SPEAKERS


def test_stored_features_and_pipes_count_by_their_content(worked, cli):
    decode = ["decode", "--model-dir", "tri1", "graph"]
    cli(*decode, "noisy", "out")
    assert redone(cli, worked, *decode, "noisy") == []
    os.remove("noisy/cmvn.scp")
    edit("noisy/feats.scp", lambda text: text.split(b"\n", 1)[1])
    assert "f3" in redone(cli, worked, *decode, "noisy")
    Path("piped").mkdir()
    Path("piped/wav.scp").write_text(
        "".join(f"{s} cat corpus/{s}/take0.flac |\n" for s in SPEAKERS)
    )
    cli(*decode, "piped", "out")
    shutil.copy(DATA / "audio/m3-05.flac", "corpus/m3/take0.flac")
    assert redone(cli, worked, *decode, "piped") == ["m3"]


def test_warnings_are_given_again(worked, cli):
    first, second = (cli(*DECODE, "--min-count", 1e6, "--quiet", "true", "out").err for _ in "12")
    assert first == second and first.count("fMLLR") == len(worked) == 4


def test_enhancing_goes_on_where_it_was(recipe, shelves, cli, monkeypatch):
    def counted(pieces, *rest):
        treated.append(len(pieces))
        if len(treated) == 3:
            raise KeyboardInterrupt
        return treat(pieces, *rest)

    words = [
        "enhance",
        "--dereverb",
        "true",
        "--denoise",
        "false",
        write_corpus(count=1, speakers=SPEAKERS),
    ]
    cli(*words, "fresh")
    treated, treat = [], recordings.treat
    monkeypatch.setattr(recordings, "treat", counted)
    assert cli.run(*words, "out").status == 130
    cli(*words, "out")
    assert len(treated) == 5 and tree("out/wav") == tree("fresh/wav")


@pytest.mark.parametrize("harm", ["deleted", "cut", "swapped"])
def test_a_harmed_store_only_costs_time(harm, worked, shelves, cli):
    cli(*ALIGN, "out")
    entries = [file for file in shelves.glob("*/*") if file.name != "size"]
    contents = [file.read_bytes() for file in entries]
    for file, own, other in zip(entries, contents, np.roll(range(len(entries)), 1), strict=True):
        file.write_bytes(own[:-1] if harm == "cut" else contents[other])
    if harm == "deleted":
        shutil.rmtree(shelves)
    assert redone(cli, worked, *ALIGN) == SPEAKERS


def test_the_store_keeps_to_its_size_and_its_age(shelves, monkeypatch):
    def computed(out, keys):
        done = []
        with store.storing_for(Path(out)):
            for key in keys:
                store.remembered(lambda k=key: k, lambda k=key: done.append(k) or bytes(28_000))
        return "".join(done)

    monkeypatch.setenv(store.SIZE_VARIABLE, "0.0001")
    assert [computed("one", "abcd"), computed("one", "abcd")] == ["abcd", "d"]
    (shelves / "mine").mkdir()
    assert [computed("two", "ab"), computed("one", "a"), computed("two", "ab")] == ["ab", "a", ""]
    assert sum(map(len, tree(shelves).values())) < 100_000
    monkeypatch.setattr(store, "KEPT_DAYS", -1)
    computed("three", "")
    assert [path.name for path in shelves.iterdir()] == ["mine"]


def test_values_that_differ_have_different_digests():
    values = [1, 1.0, "1", b"1", (1,), ((1,),), (1, ()), {1: 1}, None, np.ones(1), np.ones((1, 1))]
    assert len(set(map(digest, values))) == len(values)


@pytest.mark.parametrize("jobs", [1, 2])
def test_progress_counts_the_utterances_of_one_speaker(jobs, recipe, cli):
    write_corpus(speakers=SPEAKERS[:jobs], count=10 // jobs)
    said = cli(*ALIGN, "--nj", jobs, "out").err
    assert all(f"aligning: {done} of 10 utterances" in said for done in range(1, 11))
