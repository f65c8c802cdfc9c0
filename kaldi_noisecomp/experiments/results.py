"""This module holds the result of a cell, and saves it so that a stopped run can resume."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from kaldi_noisecomp import __version__
from kaldi_noisecomp.decoding.noise_levels import NoiseTrack
from kaldi_noisecomp.io.files.outputs import Outputs

from .experiment import Cell

CELL_VERSION = 3


@dataclass(frozen=True)
class Result:
    """A result holds the word errors, the adaptation time and the estimated spectra of one cell.

    `errors` and `words` are counts by utterance. The spectra are means over speakers, in dB.
    The time is None for another decoder's directory.
    """

    errors: dict[str, int]
    words: dict[str, int]
    speakers: int
    adaptation_seconds: float | None
    fallbacks: int
    hertz: list[float]
    noise_db: list[float]
    channel_db: list[float]
    track: NoiseTrack | None = None
    """The noise level over time in one recording. Cell files of version 1 lack it."""
    without_fmllr: int = 0
    """The speakers who had too little speech for the cell's fMLLR. Versions 1 and 2 lack it."""
    lm_weight: float | None = None

    @property
    def rate(self) -> float:
        """Return the word error rate in percent."""
        return 100 * sum(self.errors.values()) / sum(self.words.values())


Results = dict[Cell, Result]


def digest_of(settings: object, files: Iterable[str | Path]) -> str:
    """Hash the package's version, `settings`, and the path, size and time of each of `files`."""
    stamps = []
    for file in sorted(os.path.abspath(file) for file in files if not os.path.isdir(file)):
        status = os.stat(file) if os.path.exists(file) else None
        stamps.append([file, status and status.st_size, status and status.st_mtime_ns])
    text = json.dumps([__version__, settings, stamps], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def load_result(file: Path) -> Result | None:
    """Read a cell's saved result. Return None if it is absent or unreadable, to run it again."""
    try:
        record = json.loads(file.read_bytes())
        if record.pop("version") not in range(1, CELL_VERSION + 1):
            return None
        track = record.pop("track", None)
        return Result(**record, track=track and NoiseTrack(*track))
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return None


def save_result(result: Result, file: Path) -> None:
    with Outputs(is_recorded=False) as outputs:
        outputs.write(file, json.dumps({"version": CELL_VERSION, **asdict(result)}))
