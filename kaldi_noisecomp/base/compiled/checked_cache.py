"""This module holds a cache for Numba's code that cannot fail a run or load wrong code.

Numba's own cache raises on a file that it cannot read or write, trusts what it reads, and numbers
its entries, so that two jobs on different processors can give one number to different code.
This is the only module that uses its private classes.
"""

from __future__ import annotations

import hashlib
import inspect
import logging
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

log = logging.getLogger(__name__)


class _Serialiser(CompileResultCacheImpl):  # type: ignore[misc]
    """This is Numba's way to store compiled code, without its choice of a folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._lineno = function.__code__.co_firstlineno


class CheckedCache(FunctionCache):  # type: ignore[misc]
    """This cache verifies what it loads, and treats any failure as a miss.

    Each entry has a checksum and separate files, named by a hash of all that its code depends on.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        # Numba's constructor would make a folder beside the source.
        self._py_func, self._impl, self._cache_path = function, _Serialiser(function), str(folder)
        self._name = f"{function.__module__}.{function.__qualname__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would load all of its implementations and SciPy here, which takes half a second.
            # Finished code needs only the runtime's symbols.
            rtsys.initialize(context)
            key, files = self._entry(signature, context.codegen())
            checksum, content = files.load(key)
            if checksum == _digest(key.encode(), content):
                return self._impl.rebuild(context, pickle.loads(content))
        except Exception as error:
            log.debug("compiling %s, as it is not cached: %s", self._name, error)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if self._impl.check_cachable(result):
                Path(self.cache_path).mkdir(exist_ok=True)  # it may be deleted at any time
                key, files = self._entry(signature, result.codegen)
                content = numba.core.serialize.dumps(self._impl.reduce(result))
                files.flush()  # a damaged index would refuse the entry
                files.save(key, (_digest(key.encode(), content), content))
        except Exception as error:
            log.debug("cannot cache %s: %s", self._name, error)

    def _entry(self, signature: Any, codegen: Any) -> tuple[str, Any]:
        """Return the cache key and files for this signature, processor, compiler and source."""
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        tools = (*versions, codegen.magic_tuple(), self._name, signature)
        sources = _package_sources(Path(inspect.getfile(self._py_func)).parent)
        key = _digest(repr(tools).encode(), sources)
        return key, IndexDataCacheFile(self.cache_path, f"{self._name}-{key}", key)


@cache
def _package_sources(package: Path) -> bytes:
    """Return the source that a kernel in `package` can include: that package's and this one's."""
    files = {*package.glob("*.py"), *Path(__file__).parent.glob("*.py")}
    return b"".join(file.read_bytes() for file in sorted(files))


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:24]
