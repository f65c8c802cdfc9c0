"""Methods from other people's modules and packages."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import PROGRAM, RESEARCH_EXAMPLE, code_blocks, copy_tree, matrices, word_error_rate

import kaldi_noisecomp as nc

HEAD = "import dataclasses\nimport numpy as np\nimport kaldi_noisecomp as nc\n"
UNCHANGED = "class M(nc.Method):\n def adapt(self, environment): return self.model\n"


@pytest.fixture
def module(recipe):
    """Writes `softmax.py` into the working directory, and forgets it again."""

    def write(source=RESEARCH_EXAMPLE):
        sys.modules.pop("softmax", None)
        Path("softmax.py").write_text(source)

    yield write
    sys.modules.pop("softmax", None)


class LogAdd(nc.Method):
    """The log-add of the static means, through the public members alone."""

    def adapt(self, environment):
        bands, gamma = self.band_map(environment), environment.exponent
        heard = self.static_means + environment.channel[:, None]
        gap = bands.bands(environment.noise_mean[:, None]) - bands.bands(heard)
        rise = np.logaddexp(0, gamma * gap) / gamma
        return self.with_static_means(heard + bands.to_features @ rise)


def test_the_example_installs_as_a_package_and_runs_as_the_page_says(recipe, tmp_path):
    package, site = tmp_path / "package", tmp_path / "site"
    package.mkdir()
    (package / "softmax.py").write_text(RESEARCH_EXAMPLE)
    (package / "pyproject.toml").write_text(code_blocks("docs/research.md", "toml")[0])
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index"]
    subprocess.run([*pip, "--no-build-isolation", "--target", site, package], check=True)
    Path("softmax.yaml").write_text(code_blocks("docs/research.md", "yaml")[0])
    copy_tree("tri1", "exp/tri1")
    copy_tree("noisy", "data/test")

    def run(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run([*PROGRAM, *words], capture_output=True, text=True, env=environment)
        assert done.returncode == 0, done.stderr
        return done.stdout

    compare, decode = (
        line.split()[1:] for line in code_blocks("docs/research.md", "sh")[0].splitlines()
    )
    run(*compare)
    run(*(word.replace("softmax:SoftMax", "softmax") for word in decode))
    table = csv.DictReader(Path("exp/softmax/results.csv").read_text().splitlines())
    rates = {row["method"]: float(row["wer"]) for row in table}
    assert rates["mine"] == word_error_rate("exp/tri1/mine") <= rates["vts"] + 2
    assert ["softmax", "yes"] in map(str.split, run("info", "tri1").splitlines())


@pytest.mark.parametrize("model", ["tri1", "sat"])
def test_the_usual_sum_is_vts_at_the_mean(model, module, cli):
    module()
    cli("likes", "--method", "softmax:SoftMax", "--softness=1", "--nj", 2, model, "noisy", "ark:a")
    cli("likes", "--linearisation", "taylor", "--kernel", "numpy", model, "noisy", "ark:b")
    np.testing.assert_allclose(matrices("ark:a")["m3-01"], matrices("ark:b")["m3-01"], rtol=1e-3)


@pytest.mark.parametrize(
    "words",
    [
        "estimate tri1 noisy out.jsonl",
        "adapt tri1 noisy out",
        "align noisy aligning/lang aligning/tri out",
        "decode --live true --model-dir tri1 graph noisy out",
        "listen tri1/graph formats/speech_44100.wav",
    ],
)
def test_every_command_takes_it_and_its_options_from_a_file(words, module, cli):
    module()
    Path("c.yaml").write_text("method: softmax:SoftMax\nsoftness: 1.1")
    command, *rest = words.split()
    cli(command, "--config", "c.yaml", *rest)
    assert "at least 0.01" in cli.refuses(command, "--config=c.yaml", "--softness", 0, *rest)
    assert "belongs to" in cli.refuses(command, "--config=c.yaml", "--alpha", 2, *rest)


def test_its_help_and_its_candidates(module, cli):
    module()
    assert b"--softness X" in cli("adapt", "--method", "softmax:SoftMax", "--help-all").out
    run = cli("adapt", "--method=softmax:SoftMax", "--dev-data", "noisy", "tri1", "noisy", "out")
    assert "chose --softness 1" in run.err


def test_an_option_may_share_its_name_with_one_of_another_method(module, cli):
    module(RESEARCH_EXAMPLE.replace("softness", "alpha").replace("low=0.01", "low=0.001"))
    Path("c.yaml").write_text("alpha: 0.005")
    assert cli("adapt", "--config=c.yaml", "--method=softmax:SoftMax", "tri1", "noisy", "ark:-").out


def test_a_class_in_python_moves_the_static_means_of_any_model(deltas, lda, speech, recipe):
    for model_dir, tolerance in ((deltas, 1e-3), (lda, 0.2)):
        ours = nc.Adapter(model_dir, "pmc-logadd", update="static-means")
        environment, clean = ours.estimate(speech), model_dir.final.model.means
        wanted, found = ours.adapt(environment), nc.Adapter(model_dir, LogAdd).adapt(environment)
        assert abs(found.means - wanted.means).mean() < tolerance * abs(wanted.means - clean).mean()
    unadapted = nc.decode_data_dir("tri1", "noisy", method="none").wer
    assert nc.decode_data_dir("tri1", "noisy", method=LogAdd, nj=2).wer < unadapted / 2


def test_changed_code_is_never_answered_from_stored_results(module, cli, monkeypatch):
    monkeypatch.setenv("KALDI_NOISECOMP_STORE_GB", "1")
    monkeypatch.setenv("XDG_CACHE_HOME", os.path.abspath("cache"))
    Path("e.yaml").write_text(
        "models: [tri1]\nconditions: [noisy]\nmethods: [softmax:SoftMax]\nbaseline: softmax:SoftMax"
    )
    rates = []
    for source in (RESEARCH_EXAMPLE, HEAD + UNCHANGED.replace("M(", "SoftMax(")):
        module(source)
        cli("decode", "--method", "softmax:SoftMax", "graph", "noisy", "tri1/out")
        rates.append(word_error_rate("tri1/out"))
        assert "1 cells to run" in cli("evaluate", "e.yaml", "out").err
        assert "0 cells to run" in cli("evaluate", "e.yaml", "out").err
    assert rates[0] < rates[1] / 2


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import absent", "No module named 'absent'"),
        ("class M(", "SyntaxError"),
        ("class N: ...", "no attribute 'M'"),
        ("class M: ...", "no subclass"),
        ("class M(nc.Composition): ...", "does not define respond"),
        ("class M(nc.Composition):\n def respond(self, b): return b.gap()", "(rise, share)"),
        ("class M(nc.Composition):\n def respond(self, b): return b.gap()*np.nan, b.gap()", "NaN"),
        (UNCHANGED.replace("self.model", "None"), "must return an AcousticModel"),
        (UNCHANGED + " class Options(nc.MethodOptions): x: int = nc.setting(1, '')", "@dataclass"),
        (
            UNCHANGED + " @dataclasses.dataclass(frozen=True)\n"
            " class Options(nc.MethodOptions): beam: int = nc.setting(1, '')",
            "has an option --beam, and so has a command",
        ),
    ],
)
def test_a_faulty_method_is_named_with_its_fault(source, cause, module, cli):
    module(HEAD + source)
    assert cause in cli.refuses("adapt", "--method", "softmax:M", "tri1", "noisy", "out")
    assert not Path("out").exists()
