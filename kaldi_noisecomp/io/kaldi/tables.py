"""This module reads Kaldi's tables through rspecifiers, and writes them through wspecifiers."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, TypeVar

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.streams import Source, is_pipe, open_input, split_offset
from kaldi_noisecomp.io.files.text import Line, decode, encode, read_keyed_lines

from .matrices import encode_matrix, read_integer_vector, read_matrix
from .tokens import TokenReader

log = logging.getLogger(__name__)

T = TypeVar("T")

_READ_OPTIONS = {"ark", "scp", "b", "t", "o", "no", "s", "ns", "cs", "ncs", "p", "np", "bg"}
_WRITE_OPTIONS = {"ark", "scp", "b", "t", "f", "nf", "p"}
_RANGE = re.compile(r"(.+)\[([^\[\]]*)\]", re.DOTALL)
_SPAN = re.compile("([0-9]{1,10}):([0-9]{1,10})")
_KEY_END = re.compile(rb"[\s\0]")
_KEY_BEFORE_BRACKET = re.compile(rb"[^\s\0\[]+(?=\[\s*[-+.eE0-9]+\s)")
_ROW_OVERRUN = 3  # what Kaldi allows, for segment times that were rounded


def is_specifier(name: str) -> bool:
    options, colon, _ = name.partition(":")
    return bool(colon) and bool({"ark", "scp"} & set(options.split(",")))


def _parse_specifier(specifier: str, allowed: set[str]) -> tuple[list[str], str]:
    prefix, _, name = specifier.partition(":")
    options = prefix.split(",")
    if not is_specifier(specifier) or not name or not allowed.issuperset(options):
        raise NoiseCompError(
            f"'{specifier}' is not a Kaldi table specifier. Write, for example, ark:file.ark."
        )
    return options, name


def files_behind(rspecifier: str) -> list[str]:
    """Return a list of the one plain file that an rspecifier names; it is empty for a pipe."""
    name = rspecifier.partition(":")[2] if is_specifier(rspecifier) else rspecifier
    return [] if is_pipe(name) else [split_offset(name)[0]]


def archive_of(line: Line) -> str:
    """Return the file that an scp line points into."""
    ranged = _RANGE.fullmatch(line.value)
    return split_offset(ranged[1] if ranged else line.value)[0]


def read_table(rspecifier: str, read: Callable[[TokenReader], T]) -> Iterator[tuple[str, T]]:
    """Yield `(key, object)` for every entry of a table in order, parsing each with `read`.

    Under Kaldi's `p` option an scp file's unreadable entries are skipped, and an archive ends
    at its first one. Each gets a warning.
    """
    options, name = _parse_specifier(rspecifier, _READ_OPTIONS)
    is_permissive = [option for option in options if option in ("p", "np")][-1:] == ["p"]
    if "scp" in options:
        for key, line in read_keyed_lines(name).items():
            with _forgiven(is_permissive, "skipping an entry"):
                yield key, read_entry(key, line, read)
        return
    with ExitStack() as stack:
        source = stack.enter_context(open_input(name))  # even `p` needs the file to open
        with _forgiven(is_permissive, "ending the archive early"), stack.pop_all():
            yield from _read_archive(source, read)


@contextmanager
def _forgiven(is_permissive: bool, consequence: str) -> Iterator[None]:
    """Turn an error in the block into a warning, if Kaldi's `p` (permissive) option is set."""
    try:
        yield
    except NoiseCompError as error:
        if not is_permissive:
            raise
        log.warning("%s, as option p allows: %s", consequence, error)


def _read_archive(source: Source, read: Callable[[TokenReader], T]) -> Iterator[tuple[str, T]]:
    reader, seen = TokenReader(source), set()
    reader.skip_byte_order_mark()
    while reader.skip_space():
        key = _read_key(reader)
        reader.context = f"key '{key}'"
        if key in seen:
            raise reader.error("duplicate key. Keep one of the two entries.")
        seen.add(key)
        reader.start_object()
        yield key, read(reader)
        reader.context = f"after key '{key}'"


def _read_key(reader: TokenReader) -> str:
    if glued := _KEY_BEFORE_BRACKET.match(reader.peek()):
        return decode(reader.take(glued.end()))
    key = reader.word(_KEY_END)
    separator = reader.peek()[:1]
    if not key or separator in (b"", b"\0"):
        raise reader.corrupt("expected an archive's key, then a space")
    if separator in b" \t":
        reader.take(1)
    return key


def read_entry(key: str, line: Line, read: Callable[[TokenReader], T]) -> T:
    """Read the object that one scp line points to, cut to the line's range if it has one."""
    ranged = _RANGE.fullmatch(line.value)
    try:
        if not line.value:
            raise NoiseCompError("no file follows the key. Write 'key file.ark:offset'.")
        with open_input(ranged[1] if ranged else line.value) as source:
            reader = TokenReader(source)
            reader.start_object()
            value = read(reader)
        if not ranged:
            return value
        if not (isinstance(value, np.ndarray) and value.ndim == 2):
            raise NoiseCompError("only matrices take a range. Remove it.")
        return _cut(value, ranged[2])  # type: ignore[return-value]
    except NoiseCompError as error:
        raise NoiseCompError(f"{line.place} ('{key}'): {error}") from error


def _cut(matrix: Array, ranges: str) -> Array:
    """Return the rows and columns that an scp range such as `0:9,0:12` selects, ends included."""
    spans = ranges.split(",")
    invalid = NoiseCompError(
        f"the range [{ranges}] does not fit a {matrix.shape[0]} x {matrix.shape[1]} matrix. "
        "Write [first:last] or [first:last,first:last], counting from 0."
    )
    if len(spans) > 2:
        raise invalid
    index = []
    for span, length, overrun in zip(spans, matrix.shape, (_ROW_OVERRUN, 0), strict=False):
        match = _SPAN.fullmatch(span.strip())
        if span.strip() == ":":
            index.append(slice(None))
        elif match and int(match[1]) <= int(match[2]) < length + overrun:
            index.append(slice(int(match[1]), int(match[2]) + 1))
        else:
            raise invalid
    return matrix[tuple(index)]


def read_finite_matrix(reader: TokenReader) -> Array:
    matrix = read_matrix(reader)
    with np.errstate(invalid="ignore"):
        usable = np.abs(matrix) <= np.finfo(np.float32).max
    if not usable.all():
        row, column = np.argwhere(~usable)[0]
        raise reader.error(
            f"NaN or infinity at row {row}, column {column}. Compute this entry again or drop it."
        )
    return matrix


def read_matrices(rspecifier: str) -> Iterator[tuple[str, Array]]:
    """Read features or CMVN statistics, as `(key, matrix)`, from any Kaldi rspecifier.

    As in Kaldi, a specifier or an scp line that ends in `|` runs a shell command.
    """
    return read_table(rspecifier, read_finite_matrix)


def read_alignments(rspecifier: str) -> Iterator[tuple[str, Indices]]:
    """Read transition-ids, as `(key, vector)`, from any Kaldi rspecifier."""
    return read_table(rspecifier, read_integer_vector)


class TableWriter:
    """A TableWriter writes an archive and, if asked, the scp file that indexes it."""

    def __init__(self, archive: IO[bytes], name: str, index: IO[bytes] | None, binary: bool):
        self._archive, self._name, self._index = archive, name, index
        self._position = 0
        self.binary = binary

    def write(self, key: str, pieces: Iterable[bytes | memoryview]) -> None:
        """Add one entry from the pieces of its serialised object."""
        if not key or _KEY_END.search(encode(key)):
            raise NoiseCompError(f"{key!r} cannot be a table's key: use one word.")
        self._position += self._archive.write(encode(key) + b" ")
        if self._index is not None:
            self._index.write(encode(f"{key} {self._name}:{self._position}\n"))
        self._position += sum(map(self._archive.write, pieces))
        self._archive.flush()  # a decoder downstream can start on this entry

    def write_matrix(self, key: str, matrix: Array) -> None:
        self.write(key, [encode_matrix(matrix, self.binary)])


def is_binary(wspecifier: str) -> bool:
    return "t" not in _parse_specifier(wspecifier, _WRITE_OPTIONS)[0]


def check_table(wspecifier: str, outputs: Outputs) -> None:
    """Refuse a wspecifier now, before the work, if it could not be written later."""
    for name in filter(None, _written_names(wspecifier)):
        outputs.check_stream(name)


def _written_names(wspecifier: str) -> tuple[str, str]:
    """Return the wxfilename of the archive, and that of the scp file or ""."""
    options, name = _parse_specifier(wspecifier, _WRITE_OPTIONS)
    if "scp" not in options:
        return name, ""
    name, _, index_name = name.partition(",")
    ordered = "ark" in options and options.index("ark") < options.index("scp")
    if not (ordered and index_name) or name == "-" or name.lstrip().startswith("|"):
        raise NoiseCompError(
            f"'{wspecifier}': an scp file needs an archive file. Write ark,scp:a.ark,a.scp."
        )
    return name, index_name


@contextmanager
def write_table(wspecifier: str, outputs: Outputs) -> Iterator[TableWriter]:
    """Open `ark:file`, `ark,t:-`, `ark:| command` or `ark,scp:file.ark,file.scp`."""
    name, index_name = _written_names(wspecifier)
    with ExitStack() as stack:
        archive = stack.enter_context(outputs.stream(name))
        index = stack.enter_context(outputs.stream(index_name)) if index_name else None
        yield TableWriter(archive, name, index, is_binary(wspecifier))


def write_matrices(wspecifier: str, matrices: Iterable[tuple[str, Array]]) -> None:
    """Write `(key, matrix)` pairs to a Kaldi wspecifier. Files appear whole or not at all."""
    with Outputs(is_recorded=False) as outputs, write_table(wspecifier, outputs) as table:
        for key, values in matrices:
            matrix = np.asarray(values)
            if matrix.ndim != 2:
                raise NoiseCompError(f"'{key}' has shape {matrix.shape}; pass a matrix.")
            table.write_matrix(key, matrix if matrix.dtype == "f8" else matrix.astype("f4"))
