"""This module formats an experiment's results as a table for the terminal, and as CSV."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence

from kaldi_noisecomp.base.errors import printable
from kaldi_noisecomp.io.files.csv_table import as_text

from .comparison import Summary, paired_bootstrap
from .experiment import Cell, Experiment
from .results import Result, Results

_COLUMNS = (
    "model", "method", "condition", "snr", "wer", "errors", "words", "adaptation_seconds",
    "fallbacks", "wer_minus_fmllr", "interval_low", "interval_high", "without_fmllr", "lmwt",
)  # fmt: skip
_MARK = "*"


def summary_rows(
    experiment: Experiment, results: Results, summaries: Sequence[Summary]
) -> list[list[str]]:
    """Return the summary table as text: a header, then a row for each model and method."""
    versus = f"vs {experiment.baseline} [95%]"
    has_weights = any(map(experiment.weights, experiment.cells))
    header = [*experiment.conditions, "mean", versus, "ms/speaker", *["lmwt"] * has_weights]
    rows = [["model", "method", *header]]
    for model, method, mean, difference, seconds in summaries:
        cells = [results[Cell(model, method, name)] for name in experiment.conditions]
        rows.append(
            [
                model,
                method,
                *(f"{_MARK * bool(cell.without_fmllr)}{cell.rate:.2f}" for cell in cells),
                f"{mean:.2f}",
                "" if method == experiment.baseline else str(difference),
                "" if seconds is None else f"{1000 * seconds:.0f}",
                *[_weight(cells[0])] * has_weights,
            ]
        )
    return rows


def _weight(result: Result) -> str:
    return f"{result.lm_weight:.4g}" if result.lm_weight else ""


def table_note(experiment: Experiment, results: Results) -> str:
    """Return the caption that explains the summary table, a line for each matter."""
    some = len(experiment.averaged) < len(experiment.conditions)
    over = "the conditions that have an SNR" if some else "all conditions"
    lines = [
        f"Word error rate in %. The mean, the difference and the adaptation time are over {over}."
    ]
    if any(len(experiment.weights(cell)) > 1 for cell in experiment.cells):
        where = ", ".join(experiment.development) or "these test sets, which flatters the row"
        lines.append(f"Where lmwt had several values, the best was chosen on {where}.")
    if fallbacks := sum(result.fallbacks for result in results.values()):
        lines.append(f"{fallbacks} decoded utterances fell back to the unadapted model.")
    lines += [
        f"{_MARK} {cell.method} with {cell.model} on {cell.condition}: {result.without_fmllr} of "
        f"{result.speakers} speakers got no fMLLR, for too little speech was found."
        for cell, result in results.items()
        if result.without_fmllr
    ]
    return "\n".join(map(printable, lines))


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
    return "\n".join([printable(experiment.title), "", *lines, "", table_note(experiment, results)])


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
                "" if result.adaptation_seconds is None else f"{result.adaptation_seconds:.3f}",
                result.fallbacks,
                *(f"{value:.2f}" for value in difference),
                result.without_fmllr,
                _weight(result),
            ]
        )
    return text.getvalue()
