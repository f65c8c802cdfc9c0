"""This module decodes all text files in one way, so that keys and words keep their bytes."""

from __future__ import annotations

import codecs
import logging
import os
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from kaldi_noisecomp.base.errors import NoiseCompError, printable

from .streams import open_input

log = logging.getLogger(__name__)

# Kaldi splits on ASCII white space alone; a no-break space is part of a word.
_SPACE = " \t\r\n\f\v"
_FIELD = re.compile(f"[^{_SPACE}]+")
UNDECODED = re.compile("[\udc80-\udcff]")
"""This matches what `decode` puts in place of a byte that is not UTF-8."""
_WIDE_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Line(NamedTuple):
    """A Line holds a line's text (in a table, what follows the key), its file and its number."""

    value: str
    file: str
    number: int

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.number}"


def decode(raw: bytes) -> str:
    """Decode UTF-8, keeping any other byte (Latin-1, say) so that `encode` restores it."""
    return raw.decode("utf-8", "surrogateescape")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def as_utf8(text: str) -> str:
    """Spell out the bytes that are not UTF-8, for a message or a file that has to be."""
    return encode(text).decode("utf-8", "backslashreplace")


def warn_if_not_utf8(tokens: Iterable[str], source: object) -> None:
    """Warn if the `tokens` of a `source` file, which will not be decoded, are not UTF-8."""
    if odd := next(filter(UNDECODED.search, tokens), None):
        log.warning(
            "%s is not UTF-8, so words such as '%s' are unknown unless the dictionary has the same "
            "bytes. Save it as UTF-8",
            *(source, printable(as_utf8(odd))),
        )


def fields(text: str) -> list[str]:
    """Split `text` on ASCII white space alone, as Kaldi does."""
    return _FIELD.findall(text)


def read_text(name: str | os.PathLike[str]) -> str:
    """Read a whole text file, dropping any byte-order mark and turning each line end into `\\n`."""
    with open_input(name) as source:
        raw = source.stream.read()
    for mark, encoding in (*_WIDE_ENCODINGS, *_unmarked_utf16(raw)):
        if raw.startswith(mark):
            try:
                raw = raw.decode(encoding).encode()
            except UnicodeError as error:
                raise NoiseCompError(
                    f"{source.name} is not valid {encoding.upper()}. Save it as UTF-8."
                ) from error
            break
    if b"\0" in raw:
        raise NoiseCompError(
            f"{source.name} is not a text file: byte {raw.index(0)} is NUL. "
            "Check the path, or save it as UTF-8."
        )
    text = decode(raw.removeprefix(codecs.BOM_UTF8))
    # Converting a file's line ends twice leaves two carriage returns.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(raw: bytes) -> Iterator[tuple[bytes, str]]:
    """Yield the order of UTF-16 without a mark, which shows in the NUL of each ASCII character."""
    for encoding, high in (("utf-16-le", 1), ("utf-16-be", 0)):
        highs, lows = raw[high:4096:2], raw[1 - high : 4096 : 2]
        if (
            len(raw) % 2 == 0
            and 2 * highs.count(0) > len(highs) > 1
            and 8 * lows.count(0) < len(lows)
        ):
            yield b"", encoding


def read_lines(name: str | os.PathLike[str]) -> Iterator[Line]:
    """Yield the lines of a text file that are not blank, trimmed."""
    file = os.fspath(name)
    for number, line in enumerate(read_text(name).split("\n"), 1):
        if line := line.strip(_SPACE):
            yield Line(line, file, number)


def read_keyed_lines(name: str | os.PathLike[str]) -> dict[str, Line]:
    """Read a file of `key rest-of-line`, such as `feats.scp`, `utt2spk` or `text`, by key."""
    table: dict[str, Line] = {}
    for line in read_lines(name):
        key = fields(line.value)[0]
        if key in table:
            raise NoiseCompError(
                f"{line.place}: duplicate key '{key}', first on line {table[key].number}. "
                "Keep one of the two."
            )
        table[key] = line._replace(value=line.value[len(key) :].lstrip(_SPACE))
    return table


def read_symbols(name: str | os.PathLike[str]) -> dict[int, str]:
    """Read an OpenFst symbol table (`words.txt`, `phones.txt`) as a map from number to symbol."""
    symbols = {}
    for symbol, line in read_keyed_lines(name).items():
        if not re.fullmatch("[0-9]{1,10}", line.value):
            raise NoiseCompError(f"{line.place}: expected 'symbol number'. Make the file again.")
        symbols[int(line.value)] = symbol
    return symbols
