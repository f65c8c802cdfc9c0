"""What the figures and times of `evaluate`'s report say."""

import re
import time
from itertools import pairwise

import pytest
from support import demo_speech, write_audio_dir

from kaldi_noisecomp.enhancement import recordings
from kaldi_noisecomp.experiments import plots, report
from kaldi_noisecomp.experiments.comparison import summarise
from kaldi_noisecomp.experiments.experiment_file import parse_experiment
from kaldi_noisecomp.experiments.grid import run_grid
from kaldi_noisecomp.experiments.noise_series import noise_series
from kaldi_noisecomp.experiments.results import Result


def experiment_with(conditions, methods=("vts",)):
    methods = {name: {"method": "vts"} for name in methods}
    return parse_experiment({"models": ["tri"], "methods": methods, "conditions": conditions}, "")


def axes_of_snr_plot(experiment, errors, monkeypatch):
    results = {
        cell: Result({"a": errors[cell.condition]}, {"a": 100}, 1, 0, 0, [], [], [])
        for cell in experiment.cells
    }
    monkeypatch.setattr(plots, "_svg", lambda figure, *_: figure.axes)
    return plots.wer_against_snr(experiment, results)


def test_a_line_joins_only_the_snrs_of_one_noise(monkeypatch):
    conditions = {
        "clean": "data",
        "pink 20 dB": {"data": "data", "noise": "pink", "snr": 20},
        "pink 10 dB": {"data": "data", "noise": "pink", "snr": 10},
        "room": {"data": "data", "noise": "pink", "room": 0.6, "snr": 15},
        "white": {"data": "data", "noise": "white", "snr": 5},
    }
    errors = dict(zip(conditions, [1, 3, 9, 50, 30], strict=True))
    pink, others = axes_of_snr_plot(experiment_with(conditions), errors, monkeypatch)
    assert pink.get_title() == "tri, pink" and pink.lines[0].get_linestyle() == "-"
    assert pink.lines[0].get_xydata().tolist() == [[10, 9], [20, 3]]
    assert [label.get_text() for label in others.get_xticklabels()] == ["white", "room"]
    assert list(others.lines[0].get_ydata()) == [30, 50]
    assert {line.get_linestyle() for line in others.lines} == {"None"}


@pytest.mark.parametrize(
    ("named", "expected"),
    [
        (
            {"cafe_20": ("a", 20), "rain_20": ("b", 20), "cafe_5": ("c", 5), "cafe_-5": ("d", -5)},
            {"cafe": [-5, 5, 20], "rain": [20]},
        ),
        ({"bus5 SNR 5 dB": ("a", 5), "bus5 SNR 15 dB": ("b", 15)}, {"bus5": [5, 15]}),
        ({"loud": ("car_00", 0), "soft": ("car_10", 10)}, {"loud, soft": [0, 10]}),
        ({"cafe": ("a", 5), "rain": ("b", 10)}, {"cafe": [5], "rain": [10]}),
    ],
)
def test_noisy_data_is_grouped_by_its_names(named, expected):
    conditions = {name: {"data": data, "snr": snr} for name, (data, snr) in named.items()}
    found = noise_series(experiment_with(conditions).conditions)
    assert {title: [snr for snr, _ in points] for title, points in found} == expected


def test_each_method_has_its_own_colour(monkeypatch):
    experiment = experiment_with({"cafe": {"data": "a", "snr": 5}}, map(str, range(29)))
    (axis,) = axes_of_snr_plot(experiment, {"cafe": 1}, monkeypatch)
    assert len({line.get_color() for line in axis.lines}) == len(experiment.methods) == 30


def test_the_time_of_a_method_includes_its_enhancing(recipe, monkeypatch):
    clock, clean = [0], recordings.clean_recordings

    def clean_for_a_minute(*arguments):
        clock[0] += 60
        return clean(*arguments)

    monkeypatch.setattr(time, "process_time", lambda: clock[0])
    monkeypatch.setattr(recordings, "clean_recordings", clean_for_a_minute)
    write_audio_dir("data", demo_speech(count=2))
    methods = {"cleaned": {"method": "none", "enhance": True, "denoise": False}}
    content = {"models": ["tri1"], "methods": methods, "conditions": ["data"]}
    results = run_grid(parse_experiment(content, ""), recipe / "out", 1)
    seconds = {cell.method: result.adaptation_seconds for cell, result in results.items()}
    assert seconds == {"cleaned": 60, "fMLLR": 0}


def test_the_best_is_marked_and_every_time_and_zero_can_be_read(monkeypatch):
    experiment = experiment_with({"cafe": {"data": "a", "snr": 5}}, "ab")
    made = {"a": (0, 0.31), "b": (7, 0.33), "fMLLR": (9, 0.42)}
    results = {
        cell: Result(
            {"u": made[cell.method][0]}, {"u": 100}, 1, made[cell.method][1], 0, [], [], []
        )
        for cell in experiment.cells
    }
    summaries = summarise(experiment, results)
    (best,) = re.findall("<tr class='best'>.*?</tr>", report._table(experiment, results, summaries))
    assert ">a<" in best and "<td class='best'>0.00" in best
    monkeypatch.setattr(plots, "_svg", lambda figure, *_: figure.axes)
    (axis,) = plots.wer_against_time(experiment, summaries)
    assert axis.get_xlim() == (100, 1000) and {"100", "1000"} <= {
        t.get_text() for t in axis.get_xticklabels()
    }
    assert not any(line.get_clip_on() for line in axis.lines)


def test_labels_do_not_overprint(monkeypatch):
    conditions = {
        f"a long name for a noise at {snr}": {"data": "a", "snr": snr} for snr in (0, 1, 2, 40)
    }
    conditions |= {f"{name} of a rather long kind": {"data": name, "snr": 5} for name in "bcdefgh"}
    axes = axes_of_snr_plot(experiment_with(conditions), dict.fromkeys(conditions, 3), monkeypatch)
    axes[0].figure.draw_without_rendering()
    for labels in (axes[0].get_xticklabels(), [axis.title for axis in axes]):
        boxes = [label.get_window_extent() for label in labels]
        assert len(boxes) > 1 and not any(one.overlaps(other) for one, other in pairwise(boxes))
