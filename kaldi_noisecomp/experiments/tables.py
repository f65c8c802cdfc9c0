"""This module formats an experiment's results as a table for the terminal, and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence

from kaldi_noisecomp.base.errors import printable
from kaldi_noisecomp.io.files.csv_table import as_text

from .comparison import Summary, paired_bootstrap
from .experiment import Cell, Experiment
from .grid import Results

_COLUMNS = (
    "model", "method", "condition", "snr", "wer", "errors", "words", "adaptation_seconds",
    "fallbacks", "wer_minus_fmllr", "interval_low", "interval_high",
)  # fmt: skip


def summary_rows(
    experiment: Experiment, results: Results, summaries: Sequence[Summary]
) -> list[list[str]]:
    """Return the summary table as text: a header, then a row for each model and method."""
    versus = f"vs {experiment.baseline} [95%]"
    rows = [["model", "method", *experiment.conditions, "mean", versus, "ms/speaker"]]
    for model, method, mean, difference, seconds in summaries:
        rates = [results[Cell(model, method, name)].rate for name in experiment.conditions]
        compared = "" if method == experiment.baseline else str(difference)
        rows.append(
            [
                model,
                method,
                *(f"{r:.2f}" for r in [*rates, mean]),
                compared,
                f"{1000 * seconds:.0f}",
            ]
        )
    return rows


def table_note(experiment: Experiment) -> str:
    """Return the caption that explains the summary table."""
    some = len(experiment.averaged) < len(experiment.conditions)
    over = "the conditions that have an SNR" if some else "all conditions"
    return (
        f"Word error rate in %. The mean, the difference and the adaptation time are over {over}."
    )


def terminal_table(experiment: Experiment, results: Results, summaries: Sequence[Summary]) -> str:
    rows = [list(map(printable, row)) for row in summary_rows(experiment, results, summaries)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            text.ljust(width) if index < 2 else text.rjust(width)
            for index, (text, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    return "\n".join([printable(experiment.title), "", *lines, "", table_note(experiment)])


def results_csv(experiment: Experiment, results: Results) -> str:
    """Return the results as CSV text, with one row per cell."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for cell, result in results.items():
        snr = experiment.conditions[cell.condition].snr
        difference = paired_bootstrap(
            [result], [results[cell._replace(method=experiment.baseline)]]
        )
        writer.writerow(
            [
                *map(as_text, cell),
                "" if snr is None else f"{snr:g}",
                f"{result.rate:.2f}",
                sum(result.errors.values()),
                sum(result.words.values()),
                f"{result.adaptation_seconds:.3f}",
                result.fallbacks,
                *(f"{value:.2f}" for value in difference),
            ]
        )
    return text.getvalue()
