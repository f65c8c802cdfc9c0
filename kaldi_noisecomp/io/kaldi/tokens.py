"""This module reads Kaldi's tokens and basic types, binary or text, checking every size first."""

from __future__ import annotations

import codecs
import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from kaldi_noisecomp.base.arrays import Indices
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.streams import Source
from kaldi_noisecomp.io.files.text import decode

BINARY_MARK = b"\0B"
MAX_OBJECT_BYTES = 1 << 30
MAX_TOKEN_BYTES = 4096
_CHUNK = 1 << 22
_WHITE = re.compile(rb"\s")
_TAGGED_INT = np.dtype([("size", "u1"), ("value", "<i4")])


class TokenReader:
    """A TokenReader reads one input from front to back, and tracks its place for error messages."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._stream = source.stream
        self.position = source.stream.tell() if source.size is not None else 0
        self.binary = False
        self.context = ""
        self._recorded: list[bytes] | None = None

    @contextmanager
    def recording(self) -> Iterator[list[bytes]]:
        """Collect the bytes that are read inside the block."""
        self._recorded = []
        try:
            yield self._recorded
        finally:
            self._recorded = None

    def error(self, problem: str) -> NoiseCompError:
        """Return an error that gives the input's name and the current byte before `problem`."""
        context = f" ({self.context})" if self.context else ""
        return NoiseCompError(f"{self._source.name}, byte {self.position}{context}: {problem}")

    def corrupt(self, problem: str) -> NoiseCompError:
        """Return an `error` that also says that the file is cut or corrupt."""
        return self.error(f"{problem}. The file is cut or corrupt; copy or make it again.")

    def peek(self) -> bytes:
        """Return some of the next bytes, left unread: at least one, except at the end."""
        return self._stream.peek(1)

    def ahead(self, size: int) -> bytes:
        """Return the next `size` bytes, left unread. From a pipe there may be fewer."""
        if len(buffered := self.peek()) >= size or self._source.size is None:
            return buffered[:size]
        content = self._stream.read(min(size, self._source.size))
        self._stream.seek(-len(content), io.SEEK_CUR)
        return content

    def require(self, size: int) -> None:
        """Refuse a header that claims `size` more bytes than there can be."""
        if size < 0:
            raise self.corrupt("a header gives a negative size")
        if self._source.size is not None and size > self._source.size - self.position:
            left = self._source.size - self.position
            raise self.corrupt(f"{size} more bytes are claimed, but {left} are left")
        if size > MAX_OBJECT_BYTES:
            raise self.corrupt(f"{size} bytes are claimed, over the limit of {MAX_OBJECT_BYTES}")

    def take(self, size: int) -> bytes:
        """Read exactly `size` bytes, or raise an error."""
        self.require(size)
        # In chunks, so that a false header in a pipe cannot make us allocate what it claims.
        chunks, missing = [], size
        while missing:
            chunk = self._stream.read(min(missing, _CHUNK))
            if not chunk:
                raise self.corrupt(f"the data ends {missing} bytes early")
            chunks.append(chunk)
            missing -= len(chunk)
        self.position += size
        if self._recorded is not None:
            self._recorded += chunks
        return b"".join(chunks)

    def take_until(self, end: re.Pattern[bytes], limit: int = MAX_OBJECT_BYTES) -> bytes:
        """Read up to the next byte that matches `end`, or up to the end of the data."""
        chunks, size = [], 0
        while ahead := self.peek():
            match = end.search(ahead)
            chunks.append(self.take(match.start() if match else len(ahead)))
            size += len(chunks[-1])
            if size > limit:
                raise self.corrupt(f"an item is longer than the limit of {limit} bytes")
            if match:
                break
        return b"".join(chunks)

    def skip_space(self) -> bool:
        """Skip white space, and say whether anything follows."""
        while ahead := self.peek():
            blank = len(ahead) - len(ahead.lstrip())
            self.take(blank)
            if blank < len(ahead):
                return True
        return False

    def skip_byte_order_mark(self) -> None:
        if self.peek().startswith(codecs.BOM_UTF8):
            self.take(len(codecs.BOM_UTF8))

    def start_object(self) -> None:
        """Read the mark that says whether the next object is binary."""
        self.binary = self.peek().startswith(b"\0")
        if self.binary and self.take(2) != BINARY_MARK:
            raise self.corrupt("expected Kaldi's binary mark")

    def word(self, end: re.Pattern[bytes] = _WHITE) -> str:
        """Read the next word, and leave the byte that ends it unread."""
        if not self.skip_space():
            raise self.corrupt("the data ends early")
        return decode(self.take_until(end, MAX_TOKEN_BYTES))

    def token(self) -> str:
        """Read the next word and, in binary, the space that Kaldi writes after it."""
        token = self.word()
        if self.binary:
            self.take(1)
        return token

    def expect(self, *allowed: str) -> str:
        """Read and return a token, which must be one of `allowed`."""
        token = self.token()
        if token not in allowed:
            raise self.corrupt(f"expected {' or '.join(allowed)}, found {token[:40]!a}")
        return token

    def integer(self, low: int = 0, high: int = 2**31 - 1) -> int:
        if self.binary:
            size, value = struct.unpack("<bi", self.take(5))
            if size != 4:
                raise self.corrupt("expected a 4-byte integer")
        else:
            value = self.parse_integer(self.word())
        if not low <= value <= high:
            raise self.corrupt(f"the number {value} is outside its limits, {low} to {high}")
        return int(value)

    def parse_integer(self, word: str) -> int:
        if not re.fullmatch("[+-]?[0-9]{1,10}", word) or abs(int(word)) >= 2**31:
            raise self.corrupt(f"expected a whole number, found {word[:40]!a}")
        return int(word)

    def integers(self, count: int) -> Indices:
        """Read `count` integers, each in the form that `integer` reads."""
        if not self.binary:
            self.require(count)
            return np.array([self.parse_integer(self.word()) for _ in range(count)], np.int32)
        tagged = np.frombuffer(self.take(count * _TAGGED_INT.itemsize), _TAGGED_INT)
        if (tagged["size"] != 4).any():
            raise self.corrupt("expected 4-byte integers")
        return tagged["value"].astype(np.int32)

    def real(self) -> float:
        if self.binary:
            size = self.take(1)[0]
            if size not in (4, 8):
                raise self.corrupt("expected a floating-point number")
            return float(struct.unpack("<f" if size == 4 else "<d", self.take(size))[0])
        word = self.word()
        try:
            return float(word)
        except ValueError:
            raise self.corrupt(f"expected a number, found {word[:40]!a}") from None


def pack_integers(values: object) -> bytes:
    """Encode integers in Kaldi's binary form, as `TokenReader.integers` reads them."""
    flat = np.ravel(np.asarray(values))
    tagged = np.empty(len(flat), _TAGGED_INT)
    tagged["size"], tagged["value"] = 4, flat
    return tagged.tobytes()
