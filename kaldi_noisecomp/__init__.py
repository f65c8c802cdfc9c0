"""Adapt Kaldi GMM-HMM models trained in quiet to noise.

The names in `__all__` are the public API; every submodule is private.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from .base.errors import NoiseCompError

if TYPE_CHECKING:
    from .alignment.results import Alignment
    from .api.adapter import Adapter
    from .api.audio import compute_features, enhance_audio
    from .api.directories import adapt_data_dir, align_data_dir, decode_data_dir
    from .api.models import load_model_dir
    from .api.streams import LiveRecogniser, Stream
    from .base.settings import setting
    from .compensation.composition.block import Block
    from .compensation.composition.update import MethodOptions
    from .compensation.environment.environment import Environment
    from .compensation.environment.storage import read_environments, write_environments
    from .compensation.methods.method import Composition, Method
    from .decoding.live.listener import LiveResult
    from .io.kaldi.model import AcousticModel
    from .io.kaldi.model_reader import read_model
    from .io.kaldi.model_writer import write_model
    from .io.kaldi.tables import read_matrices, write_matrices
    from .model.directory.model_dir import ModelDir
    from .model.features.bands import BandMap
    from .tasks.decode import Decoding

__version__ = "0.4.0"

__all__ = [
    "AcousticModel",
    "Adapter",
    "Alignment",
    "BandMap",
    "Block",
    "Composition",
    "Decoding",
    "Environment",
    "LiveRecogniser",
    "LiveResult",
    "Method",
    "MethodOptions",
    "ModelDir",
    "NoiseCompError",
    "Stream",
    "adapt_data_dir",
    "align_data_dir",
    "compute_features",
    "decode_data_dir",
    "enhance_audio",
    "load_model_dir",
    "read_environments",
    "read_matrices",
    "read_model",
    "setting",
    "write_environments",
    "write_matrices",
    "write_model",
]

# Imported on first use: the command sets BLAS's threads before NumPy loads, and `--help` is quick.
_HOMES = {
    "AcousticModel": "io.kaldi.model",
    "Adapter": "api.adapter",
    "Alignment": "alignment.results",
    "BandMap": "model.features.bands",
    "Block": "compensation.composition.block",
    "Composition": "compensation.methods.method",
    "Decoding": "tasks.decode",
    "Environment": "compensation.environment.environment",
    "LiveRecogniser": "api.streams",
    "LiveResult": "decoding.live.listener",
    "Method": "compensation.methods.method",
    "MethodOptions": "compensation.composition.update",
    "ModelDir": "model.directory.model_dir",
    "Stream": "api.streams",
    "adapt_data_dir": "api.directories",
    "align_data_dir": "api.directories",
    "compute_features": "api.audio",
    "decode_data_dir": "api.directories",
    "enhance_audio": "api.audio",
    "load_model_dir": "api.models",
    "read_environments": "compensation.environment.storage",
    "read_matrices": "io.kaldi.tables",
    "read_model": "io.kaldi.model_reader",
    "setting": "base.settings",
    "write_environments": "compensation.environment.storage",
    "write_matrices": "io.kaldi.tables",
    "write_model": "io.kaldi.model_writer",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
