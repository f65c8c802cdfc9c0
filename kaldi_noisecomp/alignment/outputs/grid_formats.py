"""This module saves a TextGrid in the forms that MFA's `--output_format` names."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from kaldi_noisecomp.io.files.csv_table import csv_rows

_RESULT = re.compile(
    r"(?:(.*) - )?((?:words|phones|differences|utterances)(?: [0-9]+)?)", re.DOTALL
)


def suffix_of(form: str) -> str:
    return ".TextGrid" if form.endswith("textgrid") else f".{form}"


def save_grid(grid: Any, path: Path, form: str, speaker: str) -> None:
    """Save a TextGrid of praatio's. `speaker` is that of the tiers whose names give none."""
    if form == "json":
        tiers = {
            tier.name: {
                "type": "interval" if tier.tierType == "IntervalTier" else "point",
                "entries": tier.entries,
            }
            for tier in grid.tiers
        }
        content = {"start": 0, "end": grid.maxTimestamp, "tiers": tiers}
        path.write_text(json.dumps(content, indent=4, ensure_ascii=False) + "\n", "utf-8")
    elif form == "csv":
        rows = [
            [*entry, name[2], name[1] or speaker]
            for tier in grid.tiers
            if tier.tierType == "IntervalTier" and (name := _RESULT.fullmatch(tier.name))
            for entry in tier.entries
        ]
        path.write_bytes(csv_rows([["Begin", "End", "Label", "Type", "Speaker"], *rows]))
    else:
        grid.save(str(path), form, includeBlankSpaces=True)
