"""This module writes the page's data as scripts, each of which hands over one JSON value."""

from __future__ import annotations

import json
from pathlib import Path

from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import as_utf8

DATA = "data"


def write_script(page_dir: Path, name: str, value: object, outputs: Outputs) -> None:
    """Write `value` so that the page's `load(name)` gets it. The file is plain ASCII."""
    text = json.dumps(value, separators=(",", ":"))
    if "\\udc" in text:  # only then can there be bytes that are not UTF-8
        text = json.dumps(_readable(value), separators=(",", ":"))
    outputs.write(page_dir / DATA / f"{name}.js", f"deliver({text});\n")


def _readable(value: object) -> object:
    """Spell out the bytes that are not UTF-8 in all the strings within `value`."""
    if isinstance(value, dict):
        return {name: _readable(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_readable, value))
    return as_utf8(value) if isinstance(value, str) else value
