"""This module defines the demo, an experiment on the bundled synthetic digits."""

from __future__ import annotations

import importlib.util
import logging
import os
from pathlib import Path

from ..io.files.outputs import Outputs
from ..io.files.text import read_keyed_lines
from .experiment import Experiment, parse_experiment

log = logging.getLogger(__name__)

DATA = Path(__file__).parent / "demo_data"

_METHODS = {
    "unadapted": {"method": "none"},
    "fMLLR": {"method": "none", "fmllr": True},
    **{
        name: {}
        for name in ("dynamic-jacobian", "lagrange", "shrink", "fast-pmc", "pmc-lognormal", "vts")
    },
    "vts + fMLLR": {"method": "vts", "fmllr": True},
}


def write_clean_data(path: Path) -> Path:
    """Write a data directory for the bundled recordings, wherever the package is installed."""
    keys = list(read_keyed_lines(DATA / "text"))
    with Outputs() as outputs:
        recordings = (f"{key} {os.path.abspath(DATA / 'audio' / key)}.flac\n" for key in keys)
        outputs.write(path / "wav.scp", "".join(recordings))
        outputs.write(path / "utt2spk", "".join(f"{key} {key.split('-')[0]}\n" for key in keys))
        outputs.write(path / "text", (DATA / "text").read_bytes())
        outputs.write(path / "conf" / "mfcc.conf", (DATA / "mfcc.conf").read_bytes())
    return path


def demo_experiment(out: Path) -> Experiment:
    """Write the demo's clean data directory under `out`, and return the experiment on it."""
    clean = str(write_clean_data(out / "synthetic_clean"))
    conditions = {
        "clean": {"data": clean},
        "pink 10 dB": {"data": clean, "noise": "pink", "snr": 10},
        "white 5 dB": {"data": clean, "noise": "white", "snr": 5},
        "room, pink 15 dB": {"data": clean, "room": 0.6, "noise": "pink", "snr": 15},
    }
    enhanced = {"method": "vts", "fmllr": True, "enhance": True}
    if importlib.util.find_spec("pyrnnoise") is None:
        log.warning("enhancing without the denoiser; 'pip install pyrnnoise' adds it")
        enhanced["denoise"] = False
    content = {
        "models": {"synthetic": str(DATA / "model")},
        "methods": {**_METHODS, "enhance + vts + fMLLR": enhanced},
        "conditions": conditions,
    }
    return parse_experiment(
        content, "Synthetic digit strings in synthetic noise, by voices unseen in training"
    )
