"""This module reads and encodes Kaldi's matrices, vectors and integer vectors.

kaldiio decodes binary matrices, but only after their header is checked here: left to itself
it would allocate whatever a header claims, and unpickle a payload that asks for it.
"""

from __future__ import annotations

import io
import os
import re
import struct
from collections.abc import Iterable, Iterator

import numpy as np
from kaldiio.matio import read_matrix_or_vector, write_array

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.io.files.streams import open_input
from kaldi_noisecomp.io.files.text import decode, fields

from .tokens import BINARY_MARK, TokenReader, pack_integers

_ITEM_TYPES: dict[str, np.dtype[np.floating]] = {"F": np.dtype("<f4"), "D": np.dtype("<f8")}
_COMPRESSED_ITEM_BYTES = {"CM": 1, "CM2": 2, "CM3": 1}
_CLOSE, _NEWLINE = re.compile(rb"\]"), re.compile(rb"\n")
_FOREIGN = {b"PKL": "a pickle", b"NPY": "a NumPy file", b"RIFF": "audio", b"fLaC": "audio",
            b"AUDIO": "audio"}  # fmt: skip
_NOT_A_MATRIX = "found a vector where a matrix belongs. Pass an archive of matrices."


def read_matrix(reader: TokenReader) -> Array:
    """Read a matrix in any of Kaldi's forms. It is float64 if it was stored so, or as text."""
    if not reader.binary:
        body = _bracketed(reader)
        return _parse_rows(reader, re.split(rb"[\n;]", body))
    if reader.peek().startswith(b"\4"):
        raise reader.error(_NOT_A_MATRIX)
    kind = reader.expect("FM", "DM", "CM", "CM2", "CM3", "FV", "DV")
    if kind.endswith("V"):
        raise reader.error(_NOT_A_MATRIX)
    if kind in _COMPRESSED_ITEM_BYTES:
        header = reader.take(16)
        rows, columns = struct.unpack("<ii", header[8:])
        size = rows * columns * _COMPRESSED_ITEM_BYTES[kind] + (8 * columns if kind == "CM" else 0)
    else:
        rows, columns = reader.integer(), reader.integer()
        header = struct.pack("<bibi", 4, rows, 4, columns)
        size = rows * columns * _ITEM_TYPES[kind[0]].itemsize
    if rows < 0 or columns < 0 or (rows and not columns):
        raise reader.corrupt(f"a matrix claims to be {rows} x {columns}")
    if columns == 0:
        if kind == "CM" and reader.peek().startswith(b"\0"):
            reader.take(4)  # Kaldi writes four bytes too many for an empty compressed matrix
        return np.zeros((0, 0), np.float32)
    whole = b"".join([BINARY_MARK, kind.encode(), b" ", header, reader.take(size)])
    with np.errstate(all="ignore"):  # callers refuse values that are not finite
        matrix: Array = read_matrix_or_vector(io.BytesIO(whole))
    return matrix


def read_vector(reader: TokenReader) -> Array:
    if not reader.binary:
        return _parse_rows(reader, [_bracketed(reader)]).ravel()
    dtype = _ITEM_TYPES[reader.expect("FV", "DV")[0]]
    return np.frombuffer(reader.take(reader.integer() * dtype.itemsize), dtype)


def read_integer_vector(reader: TokenReader) -> Indices:
    """Read an alignment as tables hold it. In text, that is the rest of the line."""
    if reader.binary:
        return reader.integers(reader.integer())
    words = fields(decode(reader.take_until(_NEWLINE)))
    return np.array([reader.parse_integer(word) for word in words], np.int32)


def load_matrix(name: str | os.PathLike[str]) -> Array:
    """Read a file that holds one matrix, such as `final.mat`, and refuse NaN or infinity."""
    with open_input(name) as source:
        reader = TokenReader(source)
        reader.start_object()
        matrix = read_matrix(reader)
        if not np.isfinite(matrix).all():
            raise reader.corrupt("the matrix holds NaN or infinity")
        return matrix


def load_vector(name: str | os.PathLike[str]) -> Array:
    with open_input(name) as source:
        reader = TokenReader(source)
        reader.start_object()
        return read_vector(reader)


def encode_matrix(matrix: Array, binary: bool = True) -> bytes:
    """Encode a matrix as it follows its key in an archive."""
    if matrix.size == 0:
        matrix = matrix.reshape(0, 0)  # Kaldi's only empty shape
    if not binary:
        return format_array(matrix).encode()
    stream = io.BytesIO()
    write_array(stream, np.ascontiguousarray(matrix))
    return stream.getvalue()


def format_array(values: Array) -> str:
    """Format a vector or matrix in Kaldi's text form, with enough digits to lose nothing."""
    digits = "%.17g" if values.dtype == np.float64 else "%.9g"
    row = " ".join([digits] * values.shape[-1])
    if values.ndim == 1 or values.size == 0:
        return f" [ {row % tuple(values.ravel().tolist())} ]\n"
    return " [" + "".join(f"\n  {row % tuple(line)} " for line in values.tolist()) + "]\n"


def _bracketed(reader: TokenReader) -> bytes:
    """Read a text matrix or vector, and return the bytes between its `[` and `]`."""
    reader.skip_byte_order_mark()
    if not reader.skip_space():
        raise reader.corrupt("the data ends where a matrix should start")
    ahead = reader.peek()
    if not ahead.startswith(b"["):
        for magic, payload in _FOREIGN.items():
            if ahead.startswith(magic):
                raise reader.error(
                    f"found {payload}, which is never loaded. Write Kaldi matrices instead."
                )
        raise reader.error(
            f"expected a Kaldi matrix, found {decode(ahead[:12])!a}. The file is corrupt or of "
            "another kind, or the scp line has no offset or a wrong one (write file.ark:offset)."
        )
    reader.take(1)
    body = reader.take_until(_CLOSE)
    if not reader.peek():
        raise reader.corrupt("the closing ']' is missing")
    reader.take(1)
    return body


def _parse_rows(reader: TokenReader, lines: list[bytes]) -> Array:
    rows: list[Array] = []
    for words in filter(None, map(bytes.split, lines)):
        if rows and len(words) != len(rows[0]):
            raise reader.corrupt(
                f"ragged matrix: row {len(rows) + 1} has {len(words)} values, "
                f"but row 1 has {len(rows[0])}"
            )
        try:
            rows.append(np.array([float(word) for word in words]))
        except ValueError:
            raise reader.corrupt(f"row {len(rows) + 1} holds something that is no number") from None
    return np.array(rows) if rows else np.zeros((0, 0))


def encode_matrix_in_parts(
    shape: tuple[int, int], parts: Iterable[Array], binary: bool
) -> Iterator[bytes]:
    """Yield the bytes of `encode_matrix` for a float32 matrix that comes some rows at a time."""
    if not shape[0]:
        yield encode_matrix(np.zeros(shape, np.float32), binary)
    elif binary:
        yield BINARY_MARK + b"FM " + pack_integers(shape)
        yield from (part.astype("<f4").tobytes() for part in parts)
    else:
        yield b" ["
        yield from (format_array(part)[2:-2].encode() for part in parts)
        yield b"]\n"
