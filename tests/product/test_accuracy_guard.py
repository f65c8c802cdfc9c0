"""The tools of `make accuracy`, as far as they work without the reference set-up."""

import ast
import re
from dataclasses import replace

import pytest
from support import ROOT

from accuracy import __main__ as command
from accuracy.figures import with_figures, wrong_figures
from accuracy.measures import MEASURES
from accuracy.overrides import overridden
from accuracy.table import DEVELOPMENT, GUARDED, Cell, Score, faults, read_table, write_table
from kaldi_noisecomp import Adapter
from kaldi_noisecomp.compensation.methods.registry import METHODS

CELL = Cell("ours", "an4/tri1", "clean", "decode", errors=100, words=800, tolerance=3)
CONSTANTS = sorted(ROOT.glob("kaldi_noisecomp/base/constants/[a-z]*.py"))


def test_a_cell_may_be_worse_by_its_tolerance_and_no_more():
    assert not faults(CELL, {"ours": Score(103, 800)}) and not faults(CELL, {"ours": Score(9, 800)})
    assert faults(CELL, {"ours": Score(104, 800)}) == ["104 is worse than 100 by more than 3"]
    assert "words were scored" in faults(CELL, {"ours": Score(90, 700)})[0]


def test_a_rewritten_cell_still_has_to_meet_its_bar_and_its_baseline():
    scores = {"ours": Score(100, 800), "near": Score(90, 800), "far": Score(80, 800)}
    assert not faults(replace(CELL, at_most=12.5, no_worse_than="near"), scores)
    assert faults(replace(CELL, at_most=12.4, no_worse_than="near far"), scores) == [
        "12.50 is over its bar of 12.4",
        "12.50 is worse than far, at 10.00",
    ]


def test_the_committed_table_is_whole_and_within_its_own_limits(tmp_path):
    cells = read_table(GUARDED)
    scores = {name: cell.recorded for name, cell in cells.items()}
    assert {name: found for name, cell in cells.items() if (found := faults(cell, scores))} == {}
    write_table(tmp_path / "copy", cells.values())
    assert (tmp_path / "copy").read_text() == GUARDED.read_text()
    commands = [cell.command.split() for cell in cells.values() if not cell.only_on_rewrite]
    assert {w[w.index("--method") + 1] for w in commands if "--method" in w} | {"vts"} == {*METHODS}
    assert {cell.command.split()[0] for cell in read_table(DEVELOPMENT).values()} <= {*MEASURES}


def test_the_docs_give_the_tables_figures():
    assert list(wrong_figures(read_table(GUARDED))) == []
    text = "**1.0**<!--ours-->, 3.33<!--ours--> and 0.5"
    assert with_figures(text, {"ours": CELL}) == "**12.5**<!--ours-->, 12.50<!--ours--> and 0.5"


def test_without_the_reference_set_up_it_says_what_it_needs(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(command, "SHARED", tmp_path / "shared")
    monkeypatch.setattr("sys.argv", ["accuracy", "check"])
    assert command.main() == 0 and "Nothing was measured" in capsys.readouterr().out
    (tmp_path / "shared/an4").mkdir(parents=True)
    assert command.main() == 1 and "lacks libri, timit" in capsys.readouterr().out


def test_an_override_reaches_the_code_and_is_undone(deltas, speech):
    def warp():
        return abs(Adapter(deltas).estimate(speech).warp[0, 0] - 1)

    usual = warp()
    with overridden(["estimation.WARP_PRIOR=1e9"]):
        assert warp() < 0.01 * usual
    assert warp() == usual
    with pytest.raises(SystemExit, match="no constant"), overridden(["estimation.WRAP=1"]):
        pass


@pytest.mark.parametrize("file", CONSTANTS, ids=lambda file: file.stem)
def test_each_constant_has_a_reason_and_is_read_as_an_attribute(file):
    """One that is imported by name would keep its value under an override."""
    body = ast.parse(file.read_text()).body
    source = "".join(path.read_text() for path in ROOT.glob("kaldi_noisecomp/**/*.py"))
    assert f"constants.{file.stem} import" not in source
    for node, following in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.Assign | ast.AnnAssign):
            name = ast.unparse(node).split()[0].rstrip(":")
            assert isinstance(following, ast.Expr), f"{name} has no reason"
            assert re.search(rf"\w\.{name}\b", source), f"{name} is not used"
