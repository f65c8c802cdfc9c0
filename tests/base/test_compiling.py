"""The cache of compiled code, in processes of their own, on a function that compiles quickly."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from kaldi_noisecomp import Adapter, NoiseCompError

KERNEL = """
from constants import FACTOR
from kaldi_noisecomp.base.compiled.cache import compiled

@compiled
def scaled(value):
    return FACTOR * value

print(scaled(3), len(scaled.stats.cache_hits))
"""


@pytest.fixture
def run(tmp_path):
    """Gives the kernel's result, and whether it came from the cache."""
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "constants.py").write_text("FACTOR = 2")

    def run(prefix="", **variables):
        usual = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        variables = usual | variables
        command = f"{prefix} exec '{sys.executable}' kernel.py"
        out = subprocess.check_output(command, shell=True, cwd=tmp_path, env=os.environ | variables)
        return tuple(map(int, out.split()))

    return run


def cached(tmp_path, suffix):
    return sorted(Path(tmp_path, "cache").rglob(f"*{suffix}"))


def test_a_damaged_cache_is_compiled_again_and_mended(run, tmp_path):
    assert run("ulimit -f 1;") == (6, 0)  # over quota
    assert run() == (6, 0)
    ((index,), (code,)) = cached(tmp_path, ".nbi"), cached(tmp_path, ".nbc")
    whole = code.read_bytes()
    for file, content in (
        (code, b""),
        (code, whole[:2000] + bytes(64) + whole[2064:]),
        (index, b"x"),
    ):
        file.write_bytes(content)
        assert run() == (6, 0)
    assert run() == (6, 1)
    index.unlink()
    index.mkdir()  # unreadable even to root
    assert run() == (6, 0)


def test_code_of_another_processor_or_source_is_never_loaded(run, tmp_path):
    assert run() == run(NUMBA_CPU_NAME="generic") == (6, 0)
    first, second = cached(tmp_path, ".nbc")
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert run() == (6, 0)
    (tmp_path / "constants.py").write_text("FACTOR = 5")
    assert run() == (15, 0)


@pytest.mark.parametrize(
    ("variables", "folder"),
    [
        ({"NUMBA_CACHE_DIR": "numba", "XDG_CACHE_HOME": "xdg"}, "numba/kaldi-noisecomp"),
        ({"XDG_CACHE_HOME": "xdg"}, "xdg/kaldi-noisecomp/compiled"),
        ({"NUMBA_CACHE_DIR": "kernel.py/unwritable"}, "home/.cache/kaldi-noisecomp/compiled"),
        ({"HOME": "kernel.py/unwritable"}, f"tmp/kaldi-noisecomp-cache-{os.getuid()}"),
    ],
)
def test_compiled_code_goes_to_one_folder_and_never_beside_its_source(
    run, tmp_path, variables, folder
):
    (tmp_path / "tmp").mkdir()
    named = {"HOME": "home", "TMPDIR": "tmp"} | variables
    paths = {name: str(tmp_path / path) for name, path in named.items()}
    paths = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": ""} | paths
    assert (run(**paths), run(**paths)) == ((6, 0), (6, 1))
    assert {file.parent for file in tmp_path.rglob("*.nb?")} == {tmp_path / folder}
    assert not (tmp_path / "__pycache__").exists()


def test_a_temporary_folder_that_others_can_write_to_is_not_used(run, tmp_path):
    shared = tmp_path / f"kaldi-noisecomp-cache-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    nowhere = str(tmp_path / "kernel.py/unwritable")
    assert run(NUMBA_CACHE_DIR="", XDG_CACHE_HOME=nowhere, TMPDIR=str(tmp_path)) == (6, 0)
    assert not list(tmp_path.rglob("*.nb?"))


def test_cached_code_loads_without_numbas_implementations(run, tmp_path):
    (tmp_path / "kernel.py").write_text(
        f"{KERNEL}import sys; print(int('scipy.linalg' in sys.modules))"
    )
    run()
    assert run() == (6, 1, 0)


@pytest.mark.parametrize(
    "change",
    ["del caching.IndexDataCacheFile", "caching.IndexDataCacheFile = None", "del runtime.rtsys"],
)
def test_other_internals_of_numba_cost_only_the_cache(change, run, tmp_path):
    changed = f"import numba\nfrom numba.core import caching, runtime\n{change}\n"
    restored = "runtime.rtsys = runtime.nrt.rtsys\nprint("  # Numba itself still needs it
    (tmp_path / "kernel.py").write_text(changed + KERNEL.replace("print(", restored))
    assert run() == run() == (6, 0)


def test_without_numba_a_long_run_falls_back_to_numpy(recipe, cli, deltas, monkeypatch):
    expected = cli("adapt", "tri1", "noisy", "ark:-").out
    monkeypatch.setitem(sys.modules, "kaldi_noisecomp.compensation.composition.fused.vts", None)
    monkeypatch.setattr("kaldi_noisecomp.compensation.methods.vts._BREAK_EVEN", {"deltas": 0})
    run = cli("adapt", "tri1", "noisy", "ark:-")
    assert run.out == expected and "Using the slower NumPy kernel" in run.err
    with pytest.raises(NoiseCompError, match="Numba cannot provide"):
        Adapter(deltas, kernel="fused")
