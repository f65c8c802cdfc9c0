"""The tutorials' commands run, and print what the pages say.

A `console` block holds commands after `$`, each followed by what it prints. A block whose language
is followed by a path holds a file that the reader writes.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from kaldi_noisecomp.experiments.demo.alignment import write_alignment_inputs
from kaldi_noisecomp.experiments.demo.experiment import demo_experiment

OMITTED = "..."
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?")
NEEDS_KALDI = re.compile(r"^(steps|local)/|KALDI_ROOT|/wer_")


def steps_of(page: str) -> list[tuple[str, str, str]]:
    """List a page's steps in order, as ("run", command, output) or ("write", path, content)."""
    steps = []
    text = (ROOT / "docs" / page).read_text()
    for language, path, block in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", text, re.S | re.M):
        if path:
            steps.append(("write", path, block))
        else:
            assert language == "console" and block.startswith("$ "), f"untested block: {block}"
            for part in re.split(r"^\$ ", block, flags=re.M)[1:]:
                command, _, output = part.partition("\n")
                steps.append(("run", command, output))
    return steps


def tolerance(number: str, line: str) -> float:
    """Return how far another processor's rounding may move a number of this line."""
    if "%WER" in line or line.startswith("tri1 "):
        return 3.1  # three of the 98 words
    return 0.03 if "." in number else 0


def agrees(shown: str, printed: str) -> bool:
    """Say whether a command printed what is shown, apart from omissions, spaces and rounding."""
    pattern, expected = "", []
    for line in tidied(shown):
        if line == OMITTED:
            pattern += r"(?:.*\n)*?"
            continue
        expected += [(float(number), tolerance(number, line)) for number in NUMBER.findall(line)]
        literals = (".*".join(map(re.escape, text.split(OMITTED))) for text in NUMBER.split(line))
        pattern += f"({NUMBER.pattern})".join(literals) + "\n"
    match = re.fullmatch(pattern, "".join(f"{line}\n" for line in tidied(printed)))
    return bool(match) and all(
        abs(float(found) - number) <= slack
        for found, (number, slack) in zip(match.groups(), expected, strict=True)
    )


def tidied(text: str) -> list[str]:
    return [" ".join(line.split()) for line in text.splitlines()]


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Does a page's steps in an empty directory, and returns the commands that it compared."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NOISECOMP", str(ROOT))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")

    def run(command):
        match shlex.split(command):
            case ["cd", directory]:
                monkeypatch.chdir(directory)
                return ""
            case ["kaldi-noisecomp", "demo", out]:
                # The whole demo is slow and has its own test, so this writes only its inputs.
                demo_experiment(Path(out))
                write_alignment_inputs(Path(out))
                return ""
            case ["kaldi-noisecomp", *words]:
                done = cli(*words)
                return done.err + done.out.decode()
        done = subprocess.run(
            ["bash", "-c", command], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        assert done.returncode == 0, f"$ {command}\n{done.stdout}"
        return done.stdout

    def follow_page(page, skipped=None):
        compared = []
        for action, subject, text in steps_of(page):
            if action == "write":
                Path(subject).write_text(text)
            elif not (skipped and skipped.search(subject)):
                printed = run(subject)
                assert agrees(text, printed), f"$ {subject}\n{printed}"
                compared.append(subject)
        return "\n".join(compared)

    return follow_page


def test_the_alignment_tutorial(follow):
    assert follow("tutorial-alignment.md").count("kaldi-noisecomp align") == 2
    assert Path("aligned/review/index.html").is_file()
    assert re.findall(r'name = "(.*)"', Path("aligned/anna/anna_1.TextGrid").read_text()) == [
        "words",
        "phones",
    ]


def test_the_recipe_tutorial_without_kaldi(follow):
    assert "kaldi-noisecomp evaluate" in follow("tutorial-recipe.md", skipped=NEEDS_KALDI)
    assert Path("exp/comparison/report.html").is_file()


@pytest.mark.skipif(
    "KALDI_ROOT" not in os.environ, reason="set KALDI_ROOT to a built Kaldi to run the steps"
)
def test_the_recipe_tutorial_with_kaldi(follow):
    assert "grep WER" in follow("tutorial-recipe.md")


@pytest.mark.parametrize(
    ("printed", "expected"),
    [
        ("log\nsix  1.091 of 3, in /a/b\n", True),
        ("six 1.1 of 3, in b\n", True),
        ("six 1.2 of 3, in b\n", False),
        ("six 1.091 of 4, in b\n", False),
        ("one 1.091 of 3, in b\n", False),
        ("six 1.091 of 3, in b\nmore\n", False),
        ("", False),
    ],
)
def test_only_omissions_spaces_and_rounding_are_forgiven(printed, expected):
    assert agrees("...\nsix 1.091 of 3, in ...b\n", printed) == expected
