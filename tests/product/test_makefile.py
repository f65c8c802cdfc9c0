"""`make` installs the checkout when it has to, with a stand-in for pip that notes each call."""

import shutil
import subprocess

import pytest
from support import ROOT


@pytest.mark.parametrize("target", ["install", ".venv/installed-dev"])
def test_make_repairs_an_environment_in_which_a_copy_hides_the_checkout(tmp_path, target):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copyfile(ROOT / name, tmp_path / name)
    pip = tmp_path / ".venv/bin/pip"
    pip.parent.mkdir(parents=True)
    pip.write_text('#!/bin/sh\necho "$@" >>calls\n')
    pip.chmod(0o755)

    def installs_so_far():
        subprocess.run(["make", target], cwd=tmp_path, check=True, capture_output=True)
        return (tmp_path / "calls").read_text().count("--editable")

    assert installs_so_far() == installs_so_far() == 1
    packages = tmp_path / ".venv/lib/python3.11/site-packages"
    (packages / "kaldi_noisecomp/search/__pycache__").mkdir(parents=True)
    (packages / "numpy").mkdir()
    assert installs_so_far() == installs_so_far() == 2
    assert [path.name for path in packages.iterdir()] == ["numpy"]
