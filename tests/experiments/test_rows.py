"""Rows of an experiment: directories that Kaldi decoded, their weights, and their marks."""

import csv
from pathlib import Path

import pytest
from support import copy_tree, edit, rows, word_error_rate

HEAD = "models: [tri1]\nconditions: [noisy]\n"


def evaluated(text, cli):
    Path("e.yaml").write_text(text)
    run = cli("evaluate", "e.yaml", "out")
    table = csv.DictReader(Path("out/results.csv").read_text().splitlines())
    return run, {row["method"]: row for row in table}


def write_scored(folder, weight, text):
    file = Path(folder, f"scoring_kaldi/penalty_0.0/{weight}.txt")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)


def test_lattices_are_a_row_with_the_same_intervals(recipe, cli):
    Path("tri1/decode_noisy").mkdir()
    lattices = "ark:|gzip -c >tri1/decode_noisy/lat.1.gz"
    cli("best-paths", "--method", "none", "graph", "tri1", "noisy", lattices)
    methods = "methods:\n Kaldi: {decode-dir: '{dir}/decode_{data}'}\n none:\n vts:\nbaseline: "
    run, theirs = evaluated(HEAD + methods + "Kaldi", cli)
    _, ours = evaluated(HEAD + methods + "none", cli)
    assert theirs["vts"] == ours["vts"] and float(ours["vts"]["interval_high"]) < 0
    assert b"vs Kaldi" in run.out and theirs["Kaldi"]["adaptation_seconds"] == ""


def test_the_weight_is_chosen_on_the_development_set_or_else_with_a_note(recipe, cli):
    right, text = Path("noisy/text").read_text(), Path("train/text")
    text.write_text("".join(f"{key} ONE\n" for key, *_ in rows("train/utt2spk")))
    write_scored("decode_noisy", 10, right)
    write_scored("decode_noisy", 11, right.replace("ONE", "TWO").partition("\n")[2])
    write_scored("decode_train", 10, text.read_text().replace("ONE", "TWO"))
    write_scored("decode_train", 11, text.read_text())
    row = HEAD + "baseline: K\nmethods: {K: {decode-dir: 'decode_{data}', lmwt: 10-11}}\n"
    run, found = evaluated(row, cli)
    assert (found["K"]["lmwt"], found["K"]["wer"]) == ("10", "0.00") and b"flatters" in run.out
    run, found = evaluated(row + "development: train", cli)
    assert found["K"]["lmwt"] == "11" and b"chosen on train" in run.out
    assert "lacks 1 utterances" in run.err
    assert int(found["K"]["words"]) == sum(len(words) for _, *words in rows("noisy/text"))
    copy_tree("noisy", "copy")
    Path("e.yaml").write_text(row + "development: copy")
    assert "on the test transcripts" in cli.refuses("evaluate", "e.yaml", "out")


def test_our_rows_are_decoded_at_their_own_weights(recipe, cli):
    methods = "methods: {none: {lmwt: [2, 25]}, own: {method: none}}\nbaseline: own\n"
    _, found = evaluated(HEAD + methods + "options: {acwt: 0.5}", cli)
    rates = {}
    for weight in (2, 25):
        cli("decode", "--method", "none", "--acwt", 1 / weight, "graph", "noisy", "tri1/out")
        rates[weight] = word_error_rate("tri1/out")
    assert float(found["own"]["wer"]) == rates[2] != rates[25]
    assert float(found["none"]["wer"]) == rates[int(found["none"]["lmwt"])] == min(rates.values())


def test_a_cell_without_fmllr_is_marked_in_a_rerun_too(recipe, cli):
    text = HEAD + (
        "methods: {few: {method: none, fmllr: true, min-count: 1e6}, vts: {fmllr: true},"
        "live: {method: vts, live: true, fmllr: true, min-count: 1e6}}"
    )
    for expected in ("3 cells to run", "0 cells to run"):
        run, found = evaluated(text, cli)
        assert expected in run.err and [r["without_fmllr"] for r in found.values()] == [
            "2",
            "0",
            "2",
        ]
        for page in (run.out.decode(), Path("out/report.html").read_text()):
            assert f"*{found['few']['wer']}" in page and f"*{found['vts']['wer']} " not in page
            assert "few with tri1 on noisy: 2 of 2 speakers got no fMLLR" in page


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("{decode-dir: 'absent_{condition}'}", "absent_noisy does not exist"),
        ("{decode-dir: '{data}'}", "no lattices"),
        ("{decode-dir: conf}", "several models or conditions"),
        ("{decode-dir: {noisy: conf}}", "no directory for 'train'"),
        ("{decode-dir: '{data}', fmllr: true}", "'fmllr' has no effect"),
        ("{method: vts, lmwt: 17-7}", "write weights such as"),
        ("{method: vts, lmwt: 7, acwt: 0.1}", "only one of the two"),
    ],
)
def test_bad_rows(row, cause, recipe, cli):
    Path("e.yaml").write_text(HEAD + f"methods: {{K: {row}}}")
    edit("e.yaml", lambda text: text.replace(b"[noisy]", b"[noisy, train]"))
    assert cause in cli.refuses("evaluate", "e.yaml", "out")
