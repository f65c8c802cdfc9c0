"""This module shows progress: as a bar on a terminal, or else as a log line for each tenth."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterable, Iterator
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
