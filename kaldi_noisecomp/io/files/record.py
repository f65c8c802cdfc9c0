"""This module keeps a folder's record of the files that we wrote there, with their checksums."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from pathlib import Path

RECORD = ".kaldi-noisecomp.json"
FORMAT, VERSION = "kaldi-noisecomp-record", 1

Record = dict[str, list[str]]
"""By relative path, a file's checksum. While a file is being replaced it has two."""


def read_record(folder: Path) -> Record:
    """Return a folder's record. Without a usable one no file is ours, which is the safe side."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        if (folder / RECORD).is_file():
            content = json.loads((folder / RECORD).read_bytes())
            if (content["format"], content["version"]) == (FORMAT, VERSION):
                return {name: list(sums) for name, sums in content["files"].items()}
    return {}


def write_record(folder: Path, record: Record, staged: Path) -> None:
    """Replace a folder's record by way of the file `staged`.

    A failure, as in a folder whose record is another user's, only leads to a needless backup.
    """
    content = {"format": FORMAT, "version": VERSION, "files": dict(sorted(record.items()))}
    with suppress(OSError):
        staged.write_text(json.dumps(content, indent=0) + "\n")
        os.replace(staged, folder / RECORD)
