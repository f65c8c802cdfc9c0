"""This module defines the one exception that bad input raises, and helps to word it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class NoiseCompError(Exception):
    """This error is raised for input that cannot be used. Its message names the file and cause."""


def unknown_name(
    kind: str, name: object, valid: Iterable[str], list_all: bool = True
) -> NoiseCompError:
    """Return an error for a misspelt name, which offers the nearest valid one."""
    import difflib

    choices = list(valid)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0)
    hint = f"; did you mean '{nearest[0]}'?" if nearest else "."
    listed = f" Valid: {', '.join(choices)}." if list_all else ""
    return NoiseCompError(f"unknown {kind} '{name}'{hint}{listed}")


def printable(text: str) -> str:
    """Escape the control characters in `text`, so that a name cannot break its line."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


@contextmanager
def numba_failures(purpose: str) -> Iterator[None]:
    """Turn Numba's many kinds of failure, on import and in compiling, into `NoiseCompError`."""
    try:
        yield
    except (MemoryError, NoiseCompError):
        raise
    except Exception as error:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        raise NoiseCompError(f"Numba cannot provide {purpose} ({cause}).") from error
