"""This module runs a cell's command on one set, and scores the result."""

from __future__ import annotations

import csv
import io
import re
import shlex
import tempfile
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.cli.main import run_command
from kaldi_noisecomp.decoding.text.wer import compute_wer
from kaldi_noisecomp.io.data.data_dir import read_data_dir

from . import edited_transcripts as edited
from .materials import DEVELOPMENT_SETS, SHARED, Materials, inside, run_tool
from .overrides import overridden
from .table import Score


class Run(NamedTuple):
    """A run is one command on one model and one set.

    Cells that share a run, such as that of a set and that of the mean of several, make it once.
    """

    model: str
    data: str
    command: str
    overrides: tuple[str, ...] = ()


def measure(run: Run, scratch: Path) -> Score:
    """Make one run, with its overrides of the constants, and return its score."""
    kind, *options = shlex.split(run.command)
    system, _, model = run.model.partition("/")
    materials = Materials(system, model, scratch)
    with (
        tempfile.TemporaryDirectory(dir=scratch) as out,
        inside(materials.root),
        overridden(run.overrides),
        redirect_stderr(io.StringIO()),
    ):
        return MEASURES[kind](materials, run.data, options, Path(out))


def _decode(materials: Materials, name: str, options: list[str], out: Path) -> Score:
    """Count the word errors of `decode`."""
    data = materials.data_dir(name, "--enhance" in options)
    return _word_errors(data, _decoded(materials, name, data, options, out))


def _adapt(materials: Materials, name: str, options: list[str], out: Path) -> Score:
    """Count the word errors when each speaker is decoded with the model that `adapt` wrote."""
    data = materials.data_dir(name, needs_audio=False)
    words: dict[str, list[str]] = {}
    _run("adapt", materials, *options, materials.model_dir, data, out / "models")
    for speaker, keys in read_data_dir(data).speakers.items():
        (out / speaker).mkdir()
        for table in ("feats.scp", "utt2spk"):
            lines = (data / table).read_text().splitlines(keepends=True)
            (out / speaker / table).write_text("".join(x for x in lines if x.split()[0] in keys))
        as_written = ["--method", "none", "--model", str(out / f"models/{speaker}.mdl")]
        words |= _decoded(materials, name, out / speaker, as_written, out / "decode")
    return _word_errors(data, words)


def _align(materials: Materials, name: str, options: list[str], out: Path) -> Score:
    """Measure the percentage of frames whose phone differs from Kaldi's for the clean audio."""
    data = materials.data_dir(name, "--enhance" in options)
    _run("align", materials, *options, data, "data/lang", materials.model_dir, out)
    clean = materials.data_dir("dev_clean" if name.startswith("dev_") else "clean", False)
    return Score(float(run_tool("alignment-error", clean / "phones.ctm", out / "phones.ctm")))


def _boundaries(materials: Materials, name: str, options: list[str], out: Path) -> Score:
    """Measure the mean distance in ms from the word boundaries of `align` to those of TIMIT."""
    report = run_tool("word-boundaries", name, "--", *options)
    return Score(float(re.findall(r"mean error (\S+) ms", report)[-1]))


def _labelled(kind: str, materials: Materials, name: str, options: list[str], out: Path) -> Score:
    """Read a figure of this `kind` for a corpus whose boundaries people placed.

    `name` is the corpus and its condition, such as `emodb_clean` or `timit_hard`. The condition
    `unknown` is clean speech whose rare words the dictionary lacks.
    """
    corpus, _, condition = name.partition("_")
    sets = ["clean", "--unknown"] if condition == "unknown" else [condition]
    arguments = corpus, *sets, "--model", materials.system, "--", *options
    report = materials.report("boundaries", *arguments)
    return Score(float(re.findall(rf"{kind} ([0-9.]+)", report)[-1]))


def _timeless(materials: Materials, name: str, options: list[str], out: Path) -> Score:
    """Count the words of AN4's right transcripts that get no times."""
    data, dictionary = materials.data_dir(name, False), SHARED / "corpora/an4/etc/an4.dic"
    _run("align", materials, *options, data, dictionary, materials.model_dir, out)
    with open(out / "words.csv", newline="") as stream:
        starts = [row["start"] for row in csv.DictReader(stream)]
    return Score(starts.count(""), len(starts))


def _imperfect(kind: str, materials: Materials, name: str, options: list[str], out: Path) -> Score:
    """Read a percentage of this `kind` from the reference set-up's test of imperfect transcripts.

    `name` is `clean` or a noise, and may end in `_exact` for right transcripts.
    """
    noise, _, exact = name.partition("_")
    flags = ["--noise", noise] * (noise != "clean") + ["--exact"] * bool(exact)
    report = materials.report(
        "imperfect-transcripts", "--model", materials.system, *flags, "--", *options
    )
    return Score(float(re.findall(rf"{kind} (\S+)%", report)[-1]))


def _edited(
    edit: edited.Edit,
    score: Callable[[dict[str, list[edited.Written]], Path], Score],
    materials: Materials,
    name: str,
    options: list[str],
    out: Path,
) -> Score:
    """Align a set as long recordings with edited transcripts. The development sets get music."""
    data, is_development = materials.data_dir(name, needs_audio=True), name.startswith("dev_")
    ctm = materials.data_dir("dev_clean" if is_development else "clean", False) / "words.ctm"
    intro = DEVELOPMENT_SETS / "noise/music.wav" if is_development else None
    transcripts = edited.write_corpus(data, ctm, edit, intro, out / "corpus")
    arguments = out / "corpus", "data/lexicon.txt", materials.model_dir, out / "aligned"
    _run("align", materials, "--textgrids", "false", *options, *arguments)
    return score(transcripts, out / "aligned/words.csv")


MEASURES: dict[str, Callable[[Materials, str, list[str], Path], Score]] = {
    "decode": _decode,
    "adapt": _adapt,
    "align": _align,
    "boundaries": _boundaries,
    "words": partial(_labelled, "words"),
    "phones": partial(_labelled, "phones"),
    "lost": partial(_labelled, "lost"),
    "timeless": _timeless,
    "misplaced": partial(_imperfect, "misplaced"),
    "invented": partial(_imperfect, "invented"),
    "faults": partial(_edited, edited.with_runs_changed, edited.faults),
    "faults-if-exact": partial(_edited, edited.unchanged, edited.faults),
    "unnoticed": partial(_edited, edited.with_words_replaced, edited.unnoticed),
    "unmarked": partial(_edited, edited.with_words_replaced, edited.unmarked),
    "marked-though-right": partial(_edited, edited.with_words_replaced, edited.marked_though_right),
}


def _run(command: str, materials: Materials, *words: object) -> None:
    run_command(command, ["--mfcc-config", str(materials.config), *map(str, words)])


def _decoded(
    materials: Materials, name: str, data: Path, options: Sequence[str], out: Path
) -> dict[str, list[str]]:
    """Run `decode` on `data` with the graph of the set `name`, and return the hypotheses."""
    graph, search = materials.search(name)
    _run(
        "decode", materials, "--model-dir", materials.model_dir, *search, *options, graph, data, out
    )
    return _read_text(out / "hyp.txt")


def _word_errors(data: Path, hypotheses: dict[str, list[str]]) -> Score:
    """Count the word errors on a data directory. A lost utterance counts with all its words."""
    references = _read_text(data / "text")
    errors = compute_wer(references, {key: hypotheses.get(key, []) for key in references})
    return Score(sum(errors.errors.values()), sum(errors.words.values()))


def _read_text(path: Path) -> dict[str, list[str]]:
    return {key: words for key, *words in map(str.split, path.read_text().splitlines())}
