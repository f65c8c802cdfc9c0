"""This module finds and reads the options of Kaldi's two pitch programs, with their defaults."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.kaldi.options import KaldiOptions, read_options

TRACKING_FILE, PROCESSING_FILE = "pitch.conf", "pitch_process.conf"
COLUMNS = ("pov-feature", "normalized-log-pitch", "delta-pitch", "raw-log-pitch")
"""These are the columns that `--add-<name>` can ask for, in the order in which they come."""

_MOST_LAGS = 5000
_ONLINE_FLAGS = ("simulate-first-pass-online", "nccf-ballast-online")
_TRACKING_OPTIONS = (
    "sample-frequency", "frame-length", "frame-shift", "preemphasis-coefficient", "min-f0",
    "max-f0", "soft-min-f0", "penalty-factor", "lowpass-cutoff", "resample-frequency",
    "delta-pitch", "nccf-ballast", "lowpass-filter-width", "upsample-filter-width", "snip-edges",
    "frames-per-chunk", *_ONLINE_FLAGS,
    "recompute-frame", "max-frames-latency",  # these two act only on audio that comes in chunks
)  # fmt: skip
_PROCESSING_OPTIONS = (
    "pitch-scale", "pov-scale", "pov-offset", "delta-pitch-scale", "delta-pitch-noise-stddev",
    "normalization-left-context", "normalization-right-context", "delta-window", "delay", "srand",
    *(f"add-{column}" for column in COLUMNS),
)  # fmt: skip
_LOGGING_OPTIONS = ("verbose", "print-args")


@dataclass(frozen=True)
class Tracking:
    """Tracking holds the options of `compute-kaldi-pitch-feats`.

    `window` and `shift` count samples at `rate`, the low rate at which the signal is analysed.
    """

    sample_rate: int
    rate: int
    window: int
    shift: int
    frame_shift_ms: float
    snip_edges: bool
    preemphasis: float
    min_f0: float
    max_f0: float
    soft_min_f0: float
    penalty: float
    lag_step: float
    ballast: float
    lowpass_cutoff: float
    lowpass_zeros: int
    interpolation_zeros: int

    @property
    def whole_lags(self) -> range:
        """Return the lags, in samples, from which all those of the search can be interpolated."""
        margin = self.interpolation_zeros / (2 * self.rate)
        first, last = 1 / self.max_f0 - margin, 1 / self.min_f0 + margin
        return range(math.ceil(self.rate * first), math.floor(self.rate * last) + 1)


@dataclass(frozen=True)
class Processing:
    """Processing holds the options of `process-kaldi-pitch-feats`."""

    columns: tuple[str, ...]
    pov_scale: float
    pov_offset: float
    pitch_scale: float
    left_context: int
    right_context: int
    delta_scale: float
    delta_window: int
    delta_noise: float
    delay: int
    seed: int


@dataclass(frozen=True)
class PitchConfig:
    """A PitchConfig holds all that decides the pitch features, and the files that said so."""

    path: Path
    processing_path: Path | None
    tracking: Tracking
    processing: Processing

    @property
    def dim(self) -> int:
        return len(self.processing.columns)


def find_pitch_config(directories: Sequence[Path]) -> PitchConfig | None:
    """Read the first `pitch.conf` of `directories`, if any, with the first `pitch_process.conf`.

    The two may lie apart, because Kaldi's steps copy only the first into the data directory.
    """
    tracking, processing = (
        next(filter(Path.is_file, (directory / name for directory in directories)), None)
        for name in (TRACKING_FILE, PROCESSING_FILE)
    )
    return read_pitch_config(tracking, processing) if tracking else None


def read_pitch_config(path: Path, processing_path: Path | None = None) -> PitchConfig:
    """Read the options of the tracker, and those of the processing unless they are Kaldi's."""
    tracking = _tracking(path, _known_options(path, _TRACKING_OPTIONS, "compute"))
    options = KaldiOptions()
    if processing_path:
        options = _known_options(processing_path, _PROCESSING_OPTIONS, "process")
    return PitchConfig(path, processing_path, tracking, _processing(options))


def _known_options(path: Path, known: Sequence[str], program: str) -> KaldiOptions:
    """Read an option file, and refuse any option that Kaldi's `program` would not use as we do."""
    options = read_options(path)
    for name, line in options.lines.items():
        if name not in (*known, *_LOGGING_OPTIONS):
            home = TRACKING_FILE if name in _TRACKING_OPTIONS else PROCESSING_FILE
            is_misplaced = name in (*_TRACKING_OPTIONS, *_PROCESSING_OPTIONS)
            raise NoiseCompError(
                f"{line.place}: --{name} is not a supported option of {program}-kaldi-pitch-feats. "
                + (f"Move it to {home}." if is_misplaced else "Remove it.")
            )
    return options


def _tracking(path: Path, options: KaldiOptions) -> Tracking:
    for name in _ONLINE_FLAGS:
        if options.flag(name, False):
            raise options.invalid(name, "false, as online pitch is not supported")
    if options.integer("frames-per-chunk", 0, 0, 10**8):
        raise options.invalid("frames-per-chunk", "0, as online pitch is not supported")
    rate = int(options.number("resample-frequency", 4000, 500, 16000))
    shift_ms = options.number("frame-shift", 10, 2, 1000)
    tracking = Tracking(
        sample_rate=int(options.number("sample-frequency", 16000, 1000, 1e6)),
        rate=rate,
        window=int(rate * options.number("frame-length", 25, 4, 200) / 1000),
        shift=int(rate * shift_ms / 1000),
        frame_shift_ms=shift_ms,
        snip_edges=options.flag("snip-edges", True),
        preemphasis=options.number("preemphasis-coefficient", 0, 0, 1),
        min_f0=options.number("min-f0", 50, 10, 8000),
        max_f0=options.number("max-f0", 400, 10, 8000),
        soft_min_f0=options.number("soft-min-f0", 10, 0, 8000),
        penalty=options.number("penalty-factor", 0.1, 0, 1e6),
        lag_step=options.number("delta-pitch", 0.005, 1e-4, 1),
        ballast=options.number("nccf-ballast", 7000, 0, 1e12),
        lowpass_cutoff=options.number("lowpass-cutoff", 1000, 100, 8000),
        lowpass_zeros=options.integer("lowpass-filter-width", 1, 1, 100),
        interpolation_zeros=options.integer("upsample-filter-width", 5, 1, 100),
    )
    if problem := _conflict(tracking):
        raise NoiseCompError(f"{path}: {problem}.")
    return tracking


def _conflict(tracking: Tracking) -> str:
    """Say which options do not go together, or return "" if all do."""
    if tracking.max_f0 <= tracking.min_f0:
        return f"--max-f0 ({tracking.max_f0:g}) must lie above --min-f0 ({tracking.min_f0:g})"
    if 2 * tracking.lowpass_cutoff > min(tracking.rate, tracking.sample_rate):
        return "--lowpass-cutoff must be at most half of --resample-frequency and of the audio's"
    if tracking.whole_lags.start < 0 or not tracking.whole_lags:
        return "--max-f0 is too high for --resample-frequency and --upsample-filter-width"
    if math.log(tracking.max_f0 / tracking.min_f0) / math.log1p(tracking.lag_step) > _MOST_LAGS:
        return f"--delta-pitch gives over {_MOST_LAGS} steps from --min-f0 to --max-f0. Raise it"
    return ""


def _processing(options: KaldiOptions) -> Processing:
    return Processing(
        columns=tuple(c for c in COLUMNS if options.flag(f"add-{c}", c != "raw-log-pitch")),
        pov_scale=options.number("pov-scale", 2, -1e3, 1e3),
        pov_offset=options.number("pov-offset", 0, -1e3, 1e3),
        pitch_scale=options.number("pitch-scale", 2, -1e3, 1e3),
        left_context=options.integer("normalization-left-context", 75, 0, 10**8),
        right_context=options.integer("normalization-right-context", 75, 0, 10**8),
        delta_scale=options.number("delta-pitch-scale", 10, -1e3, 1e3),
        delta_window=options.integer("delta-window", 2, 1, 1000),
        # Kaldi's default of 0.005 serves training. Without it we are nearer to every Kaldi run.
        delta_noise=options.number("delta-pitch-noise-stddev", 0, 0, 10),
        delay=options.integer("delay", 0, 0, 1000),
        seed=options.integer("srand", 0, 0, 10**9),
    )
