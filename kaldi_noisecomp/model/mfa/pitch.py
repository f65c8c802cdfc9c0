"""This module works out which pitch features a model of the Montreal Forced Aligner (MFA) reads."""

from __future__ import annotations

from collections.abc import Callable

from kaldi_noisecomp.base.settings import BOOLEANS
from kaldi_noisecomp.model.features.pitch.config import COLUMNS

TRACKING_CONFIG, PROCESSING_CONFIG = "mfa_pitch.conf", "mfa_pitch_process.conf"

# Each field's option of compute-kaldi-pitch-feats, and what MFA takes where the field is absent.
_TRACKING = {
    "sample_frequency": 16000,
    "frame_shift": 10,
    "frame_length": 25,
    "snip_edges": True,
    "min_f0": 50,
    "max_f0": 800,
    "penalty_factor": 0.1,
    "delta_pitch": 0.005,
}

Field = Callable[[str, object], str]
"""A Field gives a field of the meta file's features, or a default, as a word for an option file."""


def possible_columns(field: Field) -> list[tuple[str, ...]]:
    """List the sets of pitch columns that a model may read, the likeliest first.

    The flags cannot settle it: MFA does not record `use_delta_pitch`, and its oldest models read
    all three columns with `use_pitch` alone.
    """

    def flag(name: str, default: bool) -> bool:
        return bool(BOOLEANS.get(field(name, default)))

    voicing, normalised, delta, raw = COLUMNS
    pitch = normalised if flag("normalize_pitch", True) else raw
    every = {voicing, pitch, delta}
    choices: list[set[str]] = [set(), every]
    if flag("use_pitch", False) or flag("pitch", False) or flag("use_voicing", False):
        wanted = {voicing: flag("use_voicing", True), delta: flag("use_delta_pitch", False)}
        stated = {name for name in every if wanted.get(name, True)}
        choices = [stated, set(), stated | {delta}, every, stated - {delta}, {pitch}]
    return [tuple(name for name in COLUMNS if name in choice) for choice in choices]


def pitch_configs(field: Field, columns: tuple[str, ...]) -> dict[str, str]:
    """Return the text of the two option files that give `columns` as MFA computes them, by name."""
    tracking = (f"--{name.replace('_', '-')}={field(name, v)}\n" for name, v in _TRACKING.items())
    processing = (f"--add-{name}={str(name in columns).lower()}\n" for name in COLUMNS)
    return {TRACKING_CONFIG: "".join(tracking), PROCESSING_CONFIG: "".join(processing)}
