"""This module draws the report's figures as SVG."""

from __future__ import annotations

import colorsys
import io
import itertools
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from kaldi_noisecomp.base.errors import printable

from .comparison import Summary
from .experiment import Cell, Experiment
from .noise_series import NoiseSeries, noise_series
from .results import Results

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "axes.formatter.use_mathtext": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "kaldi-noisecomp",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
}
_COLOURS = (
    "#777777", "#e69f00", "#0072b2", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#6a1b9a",
    "#8c510a", "#a6b800", "#000000", "#e6004c",
)  # fmt: skip
_HUE_STEP = 0.382  # the golden angle, by which no hue ever returns
_MARKERS = "os^Dv"
_USUAL_ROW, _WIDEST_ROW = 3, 4
_TITLE_LETTERS, _NAME_LETTERS, _MOST_TICKS, _INCHES_A_LABEL = 28, 30, 8, 0.22


@contextmanager
def _style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its fonts
        yield


def _panels(
    titles: Sequence[str], height: float = 3.4, columns: int = _USUAL_ROW, **shared: Any
) -> tuple[Figure, list[Any]]:
    """Return a figure and its axes, one for each title and up to `columns` in a row."""
    columns = min(len(titles), columns)
    rows = -(-len(titles) // columns)
    figure = Figure((3.1 * max(columns, 1.6) + 2.6, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for axis, title in itertools.zip_longest(axes, titles):
        axis.set_title(_wrapped(title, _TITLE_LETTERS)) if title is not None else axis.remove()
    return figure, axes[: len(titles)]


def _wrapped(name: str, letters: int, lines: int = 3) -> str:
    """Break a name into lines, so that it does not run into its neighbours."""
    return textwrap.fill(printable(name), letters, max_lines=lines, placeholder="…")


def _spaced(ticks: Sequence[float]) -> list[float]:
    """Return those of the rising `ticks` whose labels would not touch the one before."""
    kept, least = [ticks[0]], (ticks[-1] - ticks[0]) / _MOST_TICKS
    for tick in ticks:
        if tick - kept[-1] >= least:
            kept.append(tick)
    return kept


def _look(index: int) -> dict[str, Any]:
    """Return the colour and marker of the series numbered `index`. No colour is used twice."""
    further = to_hex(colorsys.hsv_to_rgb(index * _HUE_STEP % 1, 0.75, 0.8))
    return {
        "color": _COLOURS[index] if index < len(_COLOURS) else further,
        "marker": _MARKERS[index % len(_MARKERS)],
        "clip_on": False,  # or half of a marker at zero would be cut off
    }


def _svg(figure: Figure, legend_of: Any = None, names: Sequence[str] = ()) -> str:
    """Return `figure` as an `<svg>` element, with `names` as the legend of axes `legend_of`."""
    if names:
        figure.set_figheight(max(figure.get_figheight(), 0.3 + 0.22 * len(names)))
        # The word joiner keeps Matplotlib from hiding a name that starts with an underscore.
        labels = [printable(name).replace("_", "\u2060_", name.startswith("_")) for name in names]
        figure.legend(
            legend_of.lines[: len(names)], labels, loc="outside right upper", frameon=False
        )
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
    )
    return text.getvalue()[text.getvalue().index("<svg") :]


def wer_against_snr(experiment: Experiment, results: Results) -> str | None:
    """Plot each method's WER against the SNR, or return None if no condition has an SNR.

    Each noise with several SNRs gets a panel. The other noises share one, without lines.
    """
    found = noise_series(experiment.conditions)
    groups = [(series, "-") for series in found if series.is_line]
    if lone := sorted(point for series in found if not series.is_line for point in series.points):
        groups.append((NoiseSeries("other noises" if groups else "", lone), ""))
    if not groups:
        return None
    panels = list(itertools.product(experiment.models, groups))
    titles = [", ".join(filter(None, [model, series.title])) for model, (series, _) in panels]
    with _style():
        columns = len(groups) if 1 < len(groups) <= _WIDEST_ROW else _USUAL_ROW
        figure, axes = _panels(titles, 3.4 + 1.2 * bool(lone), columns, sharey=True)
        for_labels = _INCHES_A_LABEL * len(lone) * min(columns, len(titles))
        figure.set_figwidth(max(figure.get_figwidth(), for_labels + 3.5))
        for axis, (model, (series, line)) in zip(axes, panels, strict=True):
            snrs, names = zip(*series.points, strict=True)
            places = snrs if line else range(len(names))
            for index, method in enumerate(experiment.methods):
                rates = [results[Cell(model, method, name)].rate for name in names]
                axis.plot(places, rates, ls=line, **_look(index))
            if line:
                axis.set(xlabel="SNR (dB)", xticks=_spaced(snrs))
            else:
                labels = [_wrapped(name, _NAME_LETTERS, 1) for name in names]
                axis.set_xticks(places, labels, rotation=50, ha="right", rotation_mode="anchor")
                axis.set(xlabel="condition", xlim=(-0.5, len(names) - 0.5))
        for axis in axes[::columns]:
            axis.set(ylabel="WER (%)")
        axes[0].set(ylim=(0, None))
        return _svg(figure, axes[0], list(experiment.methods))


def wer_against_time(experiment: Experiment, summaries: Sequence[Summary]) -> str | None:
    """Plot each method's mean WER against its adaptation time per speaker, where that is known."""
    times = {
        row: max(1000 * row.seconds_per_speaker, 1)
        for row in summaries
        if row.seconds_per_speaker is not None
    }
    if not times:
        return None
    # Whole decades, as only powers of ten get a number.
    low = 10 ** math.floor(math.log10(min(times.values())))
    high = 10 ** math.floor(math.log10(max(times.values())) + 1)
    with _style():
        figure, axes = _panels(list(experiment.models), sharey=True, sharex=True)
        for axis, model in zip(axes, experiment.models, strict=True):
            for index, row in enumerate(row for row in summaries if row.model == model):
                axis.plot(times.get(row, math.nan), row.mean, ls="", **_look(index))
            axis.set(xscale="log", xlabel="adaptation time (ms per speaker)", xlim=(low, high))
            axis.xaxis.set_major_formatter("{x:.0f}")
            axis.xaxis.set_minor_formatter("")
        axes[0].set(ylabel="mean WER (%)", ylim=(0, 1 + 1.08 * max(row.mean for row in summaries)))
        return _svg(figure, axes[0], list(experiment.methods))


def differences(experiment: Experiment, summaries: Sequence[Summary]) -> str:
    """Plot each method's difference in WER from the baseline, with its 95% interval."""
    names = [name for name in experiment.methods if name != experiment.baseline]
    with _style():
        figure, axes = _panels(
            list(experiment.models), 1.2 + 0.3 * len(names), sharex=True, sharey=True
        )
        for axis, model in zip(axes, experiment.models, strict=True):
            for index, row in enumerate(row for row in summaries if row.model == model):
                if row.method in names:
                    (value, low, high), place = row.difference, names.index(row.method)
                    axis.plot([low, high], [place, place], color=_look(index)["color"])
                    axis.plot(value, place, **_look(index))
            axis.axvline(0, color="black", linewidth=0.8)
            axis.set_yticks(range(len(names)), list(map(printable, names)))
            axis.set(xlabel="difference in WER (points)", ylim=(len(names) - 0.4, -0.6))
        return _svg(figure)


def spectra(experiment: Experiment, results: Results) -> str | None:
    """Plot the noise and channel spectra of each condition, or return None if there are none.

    They are those estimated with the first model and the first method that estimates anything.
    """
    first = next((cell for cell, result in results.items() if result.noise_db), None)
    if first is None:
        return None
    by_condition = {name: results[first._replace(condition=name)] for name in experiment.conditions}
    by_condition = {name: result for name, result in by_condition.items() if result.noise_db}
    reference = next(iter(by_condition))
    with _style():
        figure, (noise, channel) = _panels(
            ["noise", f"channel, relative to {reference}"], 4, sharex=True
        )
        for index, result in enumerate(by_condition.values()):
            look = _look(index) | {"markersize": 3, "linewidth": 1}
            noise.plot(result.hertz, result.noise_db, **look)
            channel.plot(
                result.hertz,
                np.subtract(result.channel_db, by_condition[reference].channel_db),
                **look,
            )
        for axis in (noise, channel):
            axis.set(xlabel="frequency (Hz)", ylabel="dB")
        return _svg(figure, noise, list(by_condition))


def noise_over_time(results: Results) -> str | None:
    """Plot the signal and noise levels of the recording with the most noise states, if any."""
    tracks = [(cell, result.track) for cell, result in results.items() if result.track]
    if not tracks:
        return None
    cell, track = max(tracks, key=lambda pair: pair[1].interest)
    with _style():
        figure, (axis,) = _panels([""], 3)
        axis.set_title(_wrapped(f"{track.key}, in {cell.condition}", 3 * _TITLE_LETTERS))
        figure.set_figwidth(11)
        axis.plot(track.seconds, track.signal_db, color=_COLOURS[0], linewidth=0.7)
        axis.step(track.seconds, track.noise_db, color=_COLOURS[4], linewidth=2, where="post")
        axis.set(xlabel="time (s)", ylabel="level (dB)")
        return _svg(figure, axis, ["recording", "estimated noise"])
