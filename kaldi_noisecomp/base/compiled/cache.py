"""This module compiles with Numba. A release with other internals costs only time."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba

from .location import cache_folder

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Wrap `function` so that Numba compiles it at its first call and caches the code on disk.

    The function must not allocate, which spares all reference counting.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", **_without_counting())(function)
    if folder := cache_folder():
        try:
            from .checked_cache import CheckedCache

            dispatcher._cache = CheckedCache(function, folder)
        except Exception as error:
            _warn_once(f"Numba {numba.__version__} cannot keep compiled code ({error})")
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """Mark `function` as a helper that is inlined into compiled functions and cached with them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(F, numba.njit(error_model="numpy", **options, **_without_counting())(function))


@cache
def _without_counting() -> dict[str, bool]:
    """Return the private option that turns reference counting off, if this Numba has it."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
    return {}


@cache
def _warn_once(cause: str) -> None:
    log.warning("%s, so each run compiles it again. An older Numba would spare that", cause)
