"""This module finds which phones of a model directory are not speech, and which are pauses."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.text import read_symbols, read_text

_PAUSE_NAME = re.compile(r"[<\[]?(sil|sp|pau|silence)[>\]]?(_[BEIS])?", re.IGNORECASE)
_NOISE_NAME = re.compile(r"(spn|nsn|<oov>|<unk>)(_[BEIS])?", re.IGNORECASE)


class SilencePhones(NamedTuple):
    """SilencePhones lists the phones that are not speech, and the pauses among them.

    Either list is empty where it is unknown.
    """

    silence: tuple[int, ...]
    """As in `silence.csl`, which often lists spoken noise too. fMLLR gives them little weight."""
    pauses: tuple[int, ...]
    """The silence phones that hold nothing but the noise."""


def find_silence_phones(path: Path, given: str, graph_dir: Path | None) -> SilencePhones:
    """Find the silence phones and pauses of the model directory `path`.

    The silence phones are those `given`, such as `1:2:3`, or else those of `silence.csl`, or else
    those with a name such as `sil` or `spn`. The pauses are those of them that are named like `sil`
    or are in `optional_silence.csl`.
    """
    directories = [*([graph_dir] if graph_dir else []), path, *sorted(path.glob("graph*"))]
    table = next(filter(Path.is_file, (d / "phones.txt" for d in [path, *directories])), None)
    names = read_symbols(table) if table else {}
    named = tuple(number for number, name in names.items() if _PAUSE_NAME.fullmatch(name))
    silence = _parse(given, "--silence-phones") or _listed(directories, "silence.csl")
    if named and not silence:
        silence = (*named, *(n for n, name in names.items() if _NOISE_NAME.fullmatch(name)))
    pauses = {*_listed(directories, "optional_silence.csl"), *named}
    return SilencePhones(silence, tuple(phone for phone in silence if phone in pauses))


def _listed(directories: list[Path], name: str) -> tuple[int, ...]:
    """Return the phones of the first non-empty file `phones/<name>` in `directories`."""
    files = filter(Path.is_file, (directory / "phones" / name for directory in directories))
    return next(filter(None, (_parse(read_text(file).strip(), file) for file in files)), ())


def _parse(text: str, source: object) -> tuple[int, ...]:
    if text and not re.fullmatch("[1-9][0-9]{0,8}(:[1-9][0-9]{0,8})*", text):
        raise NoiseCompError(f"{source} is '{text[:40]}'; write phone numbers such as 1:2:3.")
    return tuple(map(int, text.split(":"))) if text else ()
