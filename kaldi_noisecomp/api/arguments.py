"""This module checks the options and the audio that a Python caller gives."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError, unknown_name
from kaldi_noisecomp.base.settings import dashed
from kaldi_noisecomp.io.audio.samples import FULL_SCALE
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.tasks.option_names import method_option_names

PathLike = str | os.PathLike[str]

_MOST_CHANNELS, _LOUDEST = 64, 8


def to_16_bits(audio: Array) -> float:
    """Return the factor that takes samples of this array's type to the 16-bit scale."""
    return FULL_SCALE / (1 if audio.dtype.kind == "f" else -float(np.iinfo(audio.dtype).min))


def checked_audio(audio: Array) -> Array:
    """Check a caller's audio, and return it as (channels, samples) on the 16-bit scale."""
    channels = audio.shape[1] if audio.ndim == 2 else 1
    if audio.ndim not in (1, 2) or not 0 < channels <= _MOST_CHANNELS:
        raise NoiseCompError(
            f"audio has shape {audio.shape}, not (samples,) or (samples, channels)."
        )
    if audio.dtype.kind != "f" and audio.dtype not in (np.int16, np.int32):
        raise NoiseCompError(
            f"audio of type {audio.dtype} has no known scale. Pass floats or int16."
        )
    if audio.dtype.kind == "f" and not (np.abs(audio) <= _LOUDEST).all():
        raise NoiseCompError(
            "the audio holds NaN or lies far outside -1 to 1. Scale it, or pass int16."
        )
    return np.atleast_2d(audio.T).astype(np.float32) * np.float32(to_16_bits(audio))


def by_dashed_name(options: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """Check the names of `options`, and return the options under their command-line names.

    The valid ones are `names` and the options of our methods and of the chosen one.
    """
    valid = [*names, *method_option_names(options.get("method"))]
    for name in options:
        if dashed(name) not in valid:
            underscored = [other.replace("-", "_") for other in valid]
            raise unknown_name("option", name, underscored, list_all=False)
    return {dashed(name): value for name, value in options.items()}


def checked_rate(sample_rate: float) -> int:
    if not (1000 <= sample_rate <= 1e6 and sample_rate == int(sample_rate)):
        raise NoiseCompError(f"the sample rate is {sample_rate}; give whole hertz, such as 16000.")
    return int(sample_rate)


def checked_path(path: object, name: str) -> Path:
    if not isinstance(path, str | os.PathLike):
        is_model = isinstance(path, AcousticModel)
        hint = " Pass its directory there, and the model as model=." * is_model
        raise NoiseCompError(f"{name} must be a path, and is a {type(path).__name__}.{hint}")
    return Path(path)
