"""The README's uses work from its commands alone, in a recipe with the names that it gives."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile
from support import DATA, ROOT, code_blocks, copy_tree, demo_speech, sound_models, table, tiers

from kaldi_noisecomp import read_model
from kaldi_noisecomp.io.audio.samples import resample

_, ADAPTING, RECIPE, LISTENING, ALIGNING = code_blocks("README.md", "sh")
((KEY, SPEECH),) = demo_speech(count=1).items()
SAID = table(DATA / "text")[KEY]


@pytest.fixture
def shell(recipe, monkeypatch):
    """Runs a block in a recipe without a space in its name, which Kaldi's scripts cannot bear."""
    monkeypatch.chdir(recipe.rename(recipe.with_name("recipe")))
    copy_tree("tri1", "exp/tri1")
    copy_tree("noisy", "data/test")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    monkeypatch.setenv("NOISECOMP", str(ROOT))
    return lambda block: subprocess.check_output(
        ["bash", "-eo", "pipefail", "-c", block], text=True
    )


def test_adapting(shell):
    shell(ADAPTING)
    assert set(sound_models("exp/tri1_noisy")) == {"f3", "m3"}
    exec(code_blocks("README.md", "py")[0], {})
    assert read_model("noisy.mdl").num_pdfs == read_model("exp/tri1/final.mdl").num_pdfs


@pytest.mark.skipif("KALDI_ROOT" not in os.environ, reason="set KALDI_ROOT to run the steps")
def test_the_stage_in_a_recipe(shell):
    Path("local").mkdir()
    shutil.copy(ROOT / "egs/an4/s5/local/score.sh", "local")
    shutil.copy(ROOT / "egs/an4/s5/path.sh", ".")
    for name in ("steps", "utils"):
        Path(name).symlink_to(Path(os.environ["KALDI_ROOT"], "egs/wsj/s5", name))
    shell(RECIPE)
    assert float(Path("exp/tri1/decode_vts/wer_15").read_text().split("%WER")[1].split()[0]) < 2


def test_listening(shell):
    soundfile.write("heard.wav", resample(SPEECH, 8000, 16000), 16000)
    lines = shell(f"arecord() {{ cat heard.wav; }}; {LISTENING}").splitlines()
    assert " ".join(json.loads(line).get("text", "") for line in lines).split() == SAID.split()


def test_aligning(shell, monkeypatch):
    """The cache holds the model already, so that `download` needs no server."""
    name = shlex.split(ALIGNING)[2]
    monkeypatch.setenv("KALDI_NOISECOMP_CACHE", "cache")
    monkeypatch.setenv("KALDI_NOISECOMP_MODELS_URL", "no address")
    for folder in ("cache/acoustic", "cache/dictionary", "corpus/ann"):
        Path(folder).mkdir(parents=True)
    shutil.make_archive(f"cache/acoustic/{name}", "zip", "aligning", "tri")
    shutil.copy(DATA / "lexicon.txt", f"cache/dictionary/{name}.dict")
    soundfile.write("corpus/ann/take_1.wav", SPEECH, 8000)
    Path("corpus/ann/take_1.txt").write_text(SAID)
    shell(ALIGNING)
    assert [word.label for word in tiers("aligned/ann/take_1.TextGrid")["words"]] == SAID.split()
    assert Path("aligned/review/index.html").is_file()
