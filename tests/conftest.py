import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import logging
import math
import shutil
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from support import CONFIG, DELTAS, FIXTURES, SAT, SHARED, copy_tree

from kaldi_noisecomp import Adapter, load_model_dir, read_matrices
from kaldi_noisecomp.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Escapes logged file names that are not UTF-8, as a parallel worker cannot send those."""
    report = yield
    report.sections = [
        (title, text.encode(errors="backslashreplace").decode()) for title, text in report.sections
    ]
    return report


@pytest.fixture(scope="session", autouse=True)
def search_of_a_long_run():
    """Lets `auto` take the compiled search, whose loading the tests together repay.

    test_search.py compares it with the library, which the tests in other processes still take.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("kaldi_noisecomp.decoding.search.graph._LEAST_SAVING", -math.inf)
        yield


@pytest.fixture(scope="session", autouse=True)
def no_store():
    """Keeps the user's store out of the tests, many of which change constants between runs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KALDI_NOISECOMP_STORE_GB", "0")
        yield


class Run(NamedTuple):
    status: int
    out: bytes
    err: str


class Command:
    """Runs the command line in this process."""

    def __init__(self, capture):
        self._capture = capture

    def run(self, *words):
        self._capture.readouterr()
        status = main(list(map(str, words)))
        out, err = self._capture.readouterr()
        return Run(status, out, err.decode(errors="replace"))

    def __call__(self, *words):
        run = self.run(*words)
        assert run.status == 0, run.err
        return run

    def refuses(self, *words):
        """The one line of error, after checking that there is one and nothing on stdout."""
        run = self.run(*words, "--quiet")
        lines = [line for line in run.err.splitlines() if "warning: " not in line]
        assert run.status == 1 and not run.out, run.err
        assert len(lines) == 1 and lines[0].startswith("kaldi-noisecomp: error: "), run.err
        return lines[0]


@pytest.fixture
def cli(capfdbinary):
    yield Command(capfdbinary)
    logging.getLogger("kaldi_noisecomp").handlers.clear()


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    """A writable working directory, laid out as a recipe's, with a space in its name."""
    root = tmp_path / "a recipe"
    copy_tree(FIXTURES, root)
    copy_tree(DELTAS, root / "tri1")
    copy_tree(CONFIG.parent / "model/graph", root / "graph")
    (root / "conf").mkdir()
    shutil.copyfile(CONFIG, root / "conf/mfcc.conf")
    for model in ("tri1", "sat"):
        shutil.copyfile(root / f"train/ali_{model}.gz", root / model / "ali.1.gz")
    monkeypatch.chdir(root)
    return root


@pytest.fixture
def formats(monkeypatch):
    monkeypatch.chdir(FIXTURES / "formats")


@pytest.fixture
def shared():
    if not (SHARED / "an4").is_dir():
        pytest.skip("the reference AN4 models are not beside this checkout")
    return SHARED


@pytest.fixture(scope="session")
def deltas():
    return load_model_dir(DELTAS, CONFIG)


@pytest.fixture(scope="session")
def lda():
    return load_model_dir(SAT, CONFIG, model="final.alimdl")


@pytest.fixture(scope="session")
def speech():
    """The noisy utterances of one speaker."""
    return [matrix for _, matrix in read_matrices(f"ark:{FIXTURES}/noisy/feats.ark")][:18]


@pytest.fixture(scope="session")
def environment(deltas, speech):
    return Adapter(deltas, warp=False).estimate(speech)


@pytest.fixture(scope="session")
def lda_environment(lda, speech):
    return Adapter(lda, warp=False).estimate(speech)
