"""This module shows a stream's results: as JSON lines, or as running text on a terminal."""

from __future__ import annotations

import json
import shutil
import sys
import unicodedata
from collections.abc import Iterable

from kaldi_noisecomp.base.errors import printable
from kaldi_noisecomp.decoding.live.listener import LiveResult

_CLEAR_LINE = "\r\x1b[K"


class JsonLines:
    """This view writes a line for each result, with the keys that Vosk has."""

    def show(self, results: Iterable[LiveResult], noise_db: float | None) -> None:
        for result in results:
            words = [word._asdict() for word in result.words]
            record = (
                {"result": words, "text": result.text}
                if result.is_final
                else {"partial": result.text}
            )
            line = json.dumps(record, ensure_ascii=False) + "\n"
            sys.stdout.buffer.write(line.encode(errors="backslashreplace"))
            sys.stdout.buffer.flush()

    def close(self) -> None:
        pass


class RunningText:
    """This view keeps the final results, and below them a line of the noise and the new words."""

    def __init__(self) -> None:
        self._partial = self._shown = ""

    def show(self, results: Iterable[LiveResult], noise_db: float | None) -> None:
        for result in results:
            self._partial = "" if result.is_final else printable(result.text)
            if result.is_final and result.words:
                self._write(f"{result.words[0].start:7.1f} s  {printable(result.text)}\n")
        status = "[listening] " if noise_db is None else f"[noise {noise_db:3.0f} dB] "
        room = shutil.get_terminal_size().columns - len(status) - 1
        if (line := status + _end_of(self._partial, room)) != self._shown:
            self._write(line)

    def close(self) -> None:
        self._write("")

    def _write(self, text: str) -> None:
        self._shown = text
        line = (_CLEAR_LINE + text).encode(sys.stdout.encoding or "utf-8", "replace")
        sys.stdout.buffer.write(line)
        sys.stdout.buffer.flush()


def _end_of(text: str, columns: int) -> str:
    """Return as much of the text's end as fits, since a line that wraps cannot be redrawn."""
    for start in reversed(range(len(text))):
        columns -= 2 if unicodedata.east_asian_width(text[start]) in "WF" else 1
        if columns < 0:
            return text[start + 1 :]
    return text
