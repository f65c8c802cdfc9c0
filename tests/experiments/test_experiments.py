import csv
import json
import re
import shlex
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import welch
from support import DATA, ROOT, edit, tree, word_error_rate

from kaldi_noisecomp.compensation.methods.registry import METHODS
from kaldi_noisecomp.experiments.comparison import paired_bootstrap
from kaldi_noisecomp.experiments.demo import experiment as demo
from kaldi_noisecomp.experiments.demo.alignment import write_alignment_inputs
from kaldi_noisecomp.experiments.demo.experiment import write_clean_data
from kaldi_noisecomp.experiments.experiment_file import read_experiment
from kaldi_noisecomp.experiments.results import Result


@pytest.fixture
def clean(recipe):
    write_clean_data(Path("clean"))
    for name in ("wav.scp", "utt2spk", "text"):
        edit(f"clean/{name}", lambda raw: b"".join(raw.splitlines(True)[:6]))
    return soundfile.read(DATA / "audio/f3-02.flac")[0]


@pytest.mark.parametrize("noise", ["white", "pink", "formats/speech_44100.wav"])
@pytest.mark.parametrize("snr", [-5, 20])
def test_noise_is_added_at_the_snr(noise, snr, clean, cli):
    cli("add-noise", "--noise", noise, "--snr", snr, "clean", "out")
    added = soundfile.read("out/wav/f3-02.wav")[0] - clean
    assert 10 * np.log10(clean @ clean / (added @ added)) == pytest.approx(snr, abs=0.02)
    assert Path("out/text").read_text() == Path("clean/text").read_text()


def test_noise_is_seeded(clean, cli):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        cli("add-noise", "--seed", seed, "clean", name)
    assert tree("a/wav") == tree("b/wav") != tree("c/wav")


def test_channels(clean, cli):
    soundfile.write("delay.wav", [0, 0, 0.5], 8000)
    cli("add-noise", "clean", "plain")
    cli("add-noise", "--band", "500-2000", "--channel-gain", 0.5, "clean", "band")
    cli("add-noise", "--impulse-response", "delay.wav", "clean", "delayed")
    plain, band, delayed = (
        soundfile.read(f"{name}/wav/f3-02.wav")[0] for name in ("plain", "band", "delayed")
    )
    response = welch(band, nperseg=80)[1] / welch(plain, nperseg=80)[1]
    assert response[10] == pytest.approx(0.25, rel=0.1) and response[35] < 1e-3
    np.testing.assert_allclose(delayed[2:], plain[:-2] / 2, atol=1e-4)


def test_loud_mixtures_are_scaled_not_clipped(clean, cli):
    assert "scaled down" in cli("add-noise", "--snr", -40, "clean", "out").err
    assert (np.abs(soundfile.read("out/wav/f3-02.wav")[0]) > 0.999).sum() <= 2


def test_add_noise_spares_its_input_and_drops_stale_features(clean, cli):
    assert "is the input directory" in cli.refuses("add-noise", "clean", "clean")
    cli("add-noise", "clean", "noisy")
    assert not Path("noisy/feats.scp").exists() and not Path("noisy/cmvn.scp").exists()


EXPERIMENT = """
title: "<script>alert(1)</script>"
models: {"=1+1": tri1}
methods:
  "_<b>$x^$": {method: none}
  vts:
conditions:
  "@clean": clean
  ready: {data: noisy, snr: 3}
  mixed: {data: clean, noise: white, snr: 10}
"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.links = [], "", []
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_evaluate_reports_resumes_and_keeps_names_as_text(clean, cli):
    Path("e.yaml").write_text(EXPERIMENT)
    first = cli("evaluate", "--nj", 2, "e.yaml", "out")
    assert "9 cells to run" in first.err and b"vs fMLLR" in first.out
    with open("out/results.csv") as file:
        rows = list(csv.DictReader(file))
    assert {row["model"] for row in rows} == {"'=1+1"} and rows[0]["condition"] == "'@clean"
    cli("decode", "graph", "noisy", "tri1/decode")
    assert (
        float(rows[4]["wer"]) == word_error_rate("tri1/decode")
        and float(rows[4]["interval_high"]) < 0
    )
    page = Page("out/report.html")
    assert page.tags.count("svg") == 5 and not {"script", "b", "img", "link"} & set(page.tags)
    assert "<script>alert(1)</script>" in page.text and page.text.count("_<b>$x^$") == 4
    assert all(link.startswith("#") for link in page.links)

    again = cli("evaluate", "e.yaml", "out")
    assert "0 cells to run" in again.err and again.out == first.out
    edit("noisy/text", lambda raw: raw.replace(b"TWO", b"ONE"))
    assert "3 cells to run" in cli("evaluate", "e.yaml", "out").err
    next(Path("out/cells").iterdir()).write_text("{")
    assert cli("evaluate", "e.yaml", "out").status == 0


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("conditions", "conditons", "did you mean 'conditions'"),
        ("  vts:", "  vst:", "did you mean 'vts'"),
        ("snr: 3", "srn: 3", "did you mean 'snr'"),
        ("data: noisy, ", "", "needs 'data"),
        ("title:", "version: 2\ntitle:", "Upgrade"),
    ],
)
def test_bad_experiments(old, new, cause, recipe, cli):
    Path("e.yaml").write_text(EXPERIMENT.replace(old, new))
    assert cause in cli.refuses("evaluate", "e.yaml", "out") and not Path("out").exists()


def test_the_shipped_experiments_parse():
    experiments = [read_experiment(path) for path in sorted(ROOT.glob("egs/an4/s5/conf/*.yaml"))]
    assert experiments and all(experiment.cells for experiment in experiments)


def test_the_bootstrap_interval_is_the_normal_one_and_pairs_conditions():
    random = np.random.default_rng(0)
    errors = random.poisson([[2], [2.5]], (2, 400))
    ours, theirs = (
        Result(dict(enumerate(row)), dict.fromkeys(range(400), 10), 1, 0, 0, [], [], [])
        for row in errors
    )
    changes = 10 * (errors[0] - errors[1])
    found = paired_bootstrap([ours], [theirs])
    assert found.value == pytest.approx(changes.mean())
    assert found.high - found.low == pytest.approx(2 * 1.96 * changes.std() / 20, rel=0.1)
    assert paired_bootstrap([ours] * 3, [theirs] * 3) == pytest.approx(found)


def test_the_demo(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    for name in METHODS.keys() - {"vts"}:  # test_every_method.py has those
        monkeypatch.delitem(demo._METHODS, name, raising=False)
    monkeypatch.delitem(demo._METHODS, "vts + fMLLR")
    run = cli("demo", "kept")
    text = run.out.decode()
    assert "lowers the log-likelihood" not in run.err and "is not used" not in run.err
    rows = {line.split("  ")[1]: line for line in text.splitlines() if line.startswith("synthetic")}
    means = {
        name: float(line.removeprefix(f"synthetic  {name}").split()[3])
        for name, line in rows.items()
    }
    assert means["vts"] < 0.5 * means["fMLLR"] < 0.5 * means["unadapted"]
    assert means["enhance + vts + fMLLR"] < means["fMLLR"] and "room" in text
    assert "speech is synthetic" in text and list(tmp_path.iterdir()) == [tmp_path / "kept"]
    for finding in ("nobody says 'seven seven zero three'", "not in the transcript", "doubtful"):
        assert finding in text
    *_, listening, command, review, report = text.splitlines()
    for line, page in ((review, "aligned/review/index.html"), (report, "report.html")):
        assert line.endswith(f" {tmp_path}/kept/{page}") and Path("kept", page).exists()
    ours, unadapted = re.search(r"(\d+) errors in \d+ words, .* makes (\d+)", text).groups()
    last = json.loads(
        cli(*shlex.split(listening.partition("kaldi-noisecomp ")[2])).out.splitlines()[-1]
    )
    assert int(ours) < int(unadapted) / 2 and last["text"] in text
    aligned = tree("kept/aligned")
    shutil.rmtree("kept/aligned")
    cli(*shlex.split(command.partition("kaldi-noisecomp ")[2]))
    assert tree("kept/aligned") == aligned
    assert sum(map(len, tree(DATA).values())) < 3_000_000


def test_the_demo_spares_a_model_that_is_not_its_own(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model/final.mdl").write_text("mine")
    write_alignment_inputs(tmp_path)
    assert (tmp_path / "noisecomp_backup_1/model/final.mdl").read_text() == "mine"
