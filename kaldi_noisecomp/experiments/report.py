"""This module writes an experiment's report as one self-contained HTML page.

Every name that comes from the user's files is escaped.
"""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from itertools import zip_longest
from pathlib import Path

from kaldi_noisecomp import __version__
from kaldi_noisecomp.io.files.outputs import Outputs

from .comparison import Summary
from .experiment import Cell, Experiment
from .results import Results
from .tables import results_csv, summary_rows, table_note

_BEST = " class='best'"
_CSS = """
body {font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
      max-width: 76rem; margin: 2rem auto; padding: 0 1rem}
h2 {margin: 2rem 0 0; font-size: 1.2rem}
p {margin: .3rem 0 .8rem; color: #555; max-width: 52rem; white-space: pre-line}
.scroll {overflow-x: auto}
table {border-collapse: collapse; font-size: .82rem; font-variant-numeric: tabular-nums}
th, td {padding: .25rem .45rem; text-align: right; white-space: nowrap;
        border-bottom: 1px solid #ddd}
th:nth-child(-n+2), td:nth-child(-n+2) {text-align: left}
td.best {font-weight: 700}
tr.best {background: #e3f2e6}
svg {max-width: 100%; height: auto}
"""


def write_results(
    experiment: Experiment,
    results: Results,
    summaries: Sequence[Summary],
    out: Path,
    outputs: Outputs,
) -> None:
    """Write `results.csv` and `report.html` to `out`."""
    outputs.write(out / "results.csv", results_csv(experiment, results))
    outputs.write(out / "report.html", _page(experiment, results, summaries))


def _page(experiment: Experiment, results: Results, summaries: Sequence[Summary]) -> str:
    from . import plots

    sections = [
        (
            "Results",
            f"{table_note(experiment, results)}\nEach model's best rates are in bold, and its best "
            "method on average is shaded.",
            _table(experiment, results, summaries),
        ),
        (
            "WER against SNR",
            "Each point is one condition. A line joins only the SNRs of one noise.",
            plots.wer_against_snr(experiment, results),
        ),
        (
            f"Difference from {experiment.baseline}",
            "Left of zero is better. Bars are 95% intervals from a paired bootstrap over "
            "utterances; they leave out the variation between speakers.",
            plots.differences(experiment, summaries),
        ),
        (
            "WER against adaptation time",
            "Processor time for everything between reading the features and the last search, so "
            "the earlier passes of fMLLR count. So does a method's enhancing of the audio. Work "
            "done once per model or per condition does not.",
            plots.wer_against_time(experiment, summaries),
        ),
        (
            "Estimated noise and channel",
            "Means over speakers, after pre-emphasis. Under mean normalisation a channel is known "
            "only relative to another, "
            "and where noise masks a band it is hardly known at all.",
            plots.spectra(experiment, results),
        ),
        (
            "Noise over time",
            "The recording in which the most noise states were found, after pre-emphasis. "
            "Steady noise has one state, and so a flat line.",
            plots.noise_over_time(results),
        ),
    ]
    body = "".join(
        f"<h2>{escape(title)}</h2>\n<p>{escape(note)}</p>\n<div class='scroll'>{content}</div>\n"
        for title, note, content in sections
        if content
    )
    return (
        "<!doctype html>\n<html lang='en'>\n<meta charset='utf-8'>\n"
        "<meta name='viewport' content='width=device-width, initial-scale=1'>\n"
        f"<title>{escape(experiment.title)}</title>\n<style>{_CSS}</style>\n"
        f"<h1>{escape(experiment.title)}</h1>\n{body}"
        f"<p>kaldi-noisecomp {__version__}</p>\n</html>\n"
    )


def _table(experiment: Experiment, results: Results, summaries: Sequence[Summary]) -> str:
    """Return the summary table, with the lowest rate of each model marked in each column."""
    header, *rows = summary_rows(experiment, results, summaries)
    rates = [
        [*(results[Cell(row.model, row.method, n)].rate for n in experiment.conditions), row.mean]
        for row in summaries
    ]
    lines = ["<tr>" + "".join(f"<th>{escape(text)}</th>" for text in header)]
    for texts, own, summary in zip(rows, rates, summaries, strict=True):
        rivals = [
            one for one, row in zip(rates, summaries, strict=True) if row.model == summary.model
        ]
        is_best = [rate == min(column) for rate, *column in zip(own, *rivals, strict=True)]
        marks = ["", "", *(_BEST * one for one in is_best)]
        cells = (
            f"<td{m}>{escape(text)}</td>" for text, m in zip_longest(texts, marks, fillvalue="")
        )
        lines.append(f"<tr{marks[-1]}>{''.join(cells)}")
    return "<table>\n" + "".join(f"{line}</tr>\n" for line in lines) + "</table>"
