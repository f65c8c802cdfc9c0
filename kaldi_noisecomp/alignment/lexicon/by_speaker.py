"""This module reads MFA's YAML file that names a dictionary for each speaker."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.data.audio_folder import as_key
from kaldi_noisecomp.io.files.yaml_file import read_yaml

log = logging.getLogger(__name__)

_DEFAULT = "default"


def speakers_by_dictionary(given: Path, speakers: Collection[str]) -> dict[Path, list[str]]:
    """Return the speakers of each dictionary. Unless `given` is a YAML file, it serves them all."""
    if given.suffix.lower() not in (".yaml", ".yml"):
        return {given: list(speakers)}
    named = {as_key(str(speaker)): value for speaker, value in read_yaml(given).items()}
    if strangers := sorted(named.keys() - {*speakers, _DEFAULT}):
        log.warning("%s names speakers that the data lacks: %s", given, " ".join(strangers))
    shares: dict[Path, list[str]] = {}
    for speaker in speakers:
        if not isinstance(name := named.get(speaker, named.get(_DEFAULT)), str) or not name:
            raise NoiseCompError(
                f"{given} names no dictionary for the speaker '{speaker}'. "
                f"Add a line '{speaker}: <dictionary>', or one for '{_DEFAULT}'."
            )
        path = Path(os.path.expanduser(name))
        is_beside = not os.path.lexists(path) and os.path.lexists(given.parent / path)
        shares.setdefault(given.parent / path if is_beside else path, []).append(speaker)
    return shares
