"""This module defines the demo, an experiment on the bundled synthetic digits."""

from __future__ import annotations

import importlib.util
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from kaldi_noisecomp.experiments.experiment import Experiment
from kaldi_noisecomp.experiments.experiment_file import parse_experiment
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import read_keyed_lines

log = logging.getLogger(__name__)

DATA = Path(__file__).parents[1] / "demo_data"
CLEAN_DATA = "synthetic_clean"

# A fifth of the bundled speech shows the same, and keeps the demo short.
_VOICES, _LINES_OF_A_VOICE = ("f3", "m7"), 7

_METHODS = {
    "unadapted": {"method": "none"},
    "fMLLR": {"method": "none", "fmllr": True},
    **{
        name: {}
        for name in ("dynamic-jacobian", "lagrange", "shrink", "fast-pmc", "pmc-lognormal", "vts")
    },
    "vts + fMLLR": {"method": "vts", "fmllr": True},
}


def lines_of(voice: str, count: int) -> list[str]:
    """Return the keys of a voice's first recordings."""
    return [key for key in read_keyed_lines(DATA / "text") if key.startswith(f"{voice}-")][:count]


def write_clean_data(path: Path, keys: Sequence[str] = ()) -> Path:
    """Write a data directory for the bundled recordings, or for those with these `keys`."""
    text = read_keyed_lines(DATA / "text")
    keys = keys or list(text)
    with Outputs() as outputs:
        outputs.claim(path)
        recordings = (f"{key} {os.path.abspath(DATA / 'audio' / key)}.flac\n" for key in keys)
        outputs.write(path / "wav.scp", "".join(recordings))
        outputs.write(path / "utt2spk", "".join(f"{key} {key.split('-')[0]}\n" for key in keys))
        outputs.write(path / "text", "".join(f"{key} {text[key].value}\n" for key in keys))
        outputs.write(path / "conf" / "mfcc.conf", (DATA / "mfcc.conf").read_bytes())
    return path


def demo_experiment(out: Path) -> Experiment:
    """Write the demo's clean data directory under `out`, and return the experiment on it."""
    keys = [key for voice in _VOICES for key in lines_of(voice, _LINES_OF_A_VOICE)]
    clean = str(write_clean_data(out / CLEAN_DATA, keys))
    conditions = {
        "clean": {"data": clean},
        "pink 10 dB": {"data": clean, "noise": "pink", "snr": 10},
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
