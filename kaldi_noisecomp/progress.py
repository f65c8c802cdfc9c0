"""This module shows progress: as a bar on a terminal, or else as a log line for each tenth."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

log = logging.getLogger(__name__)


def progress(items: Iterable[T], total: int, action: str, unit: str) -> Iterator[T]:
    """Yield `items`, and show how many of `total` are done unless logging is quiet."""
    if not log.isEnabledFor(logging.INFO):
        yield from items
    elif sys.stderr.isatty():
        from tqdm import tqdm

        tqdm.monitor_interval = 0  # its thread would not survive a fork
        yield from tqdm(items, action, total, leave=False, unit=unit)
    else:
        for done, item in enumerate(items, 1):
            yield item
            if done * 10 // total > (done - 1) * 10 // total:
                log.info("%s: %d of %d %ss", action, done, total, unit)


@contextmanager
def muted(level: int) -> Iterator[None]:
    """Suppress the log messages of `level` and below within the block."""
    before = logging.root.manager.disable
    logging.disable(max(level, before))
    try:
        yield
    finally:
        logging.disable(before)


@contextmanager
def byte_progress(total: int, action: str) -> Iterator[Callable[[int], object]]:
    """Give a function that counts bytes, and shows how many of `total` are done."""
    if log.isEnabledFor(logging.INFO) and sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(desc=action, total=total, unit="B", unit_scale=True) as bar:
            yield bar.update
        return
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if done * 10 // total > (done - count) * 10 // total:
            log.info("%s: %d%% of %.1f MB", action, 100 * done // total, total / 1e6)

    yield advance
