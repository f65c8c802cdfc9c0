"""This module shows progress: as a bar on a terminal, or else as a log line for each tenth."""

from __future__ import annotations

import logging
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from .parallel import SharedCount

T = TypeVar("T")

log = logging.getLogger(__name__)


_REDRAWING_SECONDS, _BAR_COLUMNS = 0.1, 79


class Meter:
    """A meter shows how many of `total` units are done, unless logging is quiet.

    Forked jobs may advance it too. A unit is done after so many `sweeps` over it.
    """

    def __init__(self, total: int, action: str, unit: str, sweeps: int = 1) -> None:
        self._total, self._action, self._unit, self.sweeps = total, action, unit, sweeps
        self._steps = SharedCount() if total and log.isEnabledFor(logging.INFO) else None
        self._started, self._drawn = time.monotonic(), -math.inf

    def __enter__(self) -> Meter:
        return self

    def __exit__(self, *_: object) -> None:
        if self._steps and sys.stderr.isatty():
            sys.stderr.write("\r\x1b[K")

    def advance(self, steps: int = 1) -> None:
        """Count steps, each of which is one sweep over one unit."""
        if not (self._steps and steps):
            return
        after = self._steps.add(steps)
        before, done = (after - steps) // self.sweeps, after // self.sweeps
        if not sys.stderr.isatty():
            if done * 10 // self._total > before * 10 // self._total:
                log.info("%s: %d of %d %ss", self._action, done, self._total, self._unit)
        elif (now := time.monotonic()) > self._drawn + _REDRAWING_SECONDS:
            from tqdm import tqdm

            self._drawn, elapsed = now, now - self._started
            bar = tqdm.format_meter(
                done, self._total, elapsed, _BAR_COLUMNS, self._action, unit=self._unit
            )
            sys.stderr.write(f"\r{bar}")


class Portion:
    """A portion is the units of a meter that one task has, all of which count once it ends."""

    def __init__(self, meter: Meter | None = None, units: int = 0) -> None:
        self._meter, self._left = meter, units * meter.sweeps if meter else 0

    def sweep(self, items: Iterable[T]) -> Iterator[T]:
        """Yield the task's units, and count a step after each."""
        for item in items:
            yield item
            self._advance(min(1, self._left))

    def finish(self) -> None:
        self._advance(self._left)

    def _advance(self, steps: int) -> None:
        self._left -= steps
        if self._meter:
            self._meter.advance(steps)


def progress(items: Iterable[T], total: int, action: str, unit: str) -> Iterator[T]:
    """Yield `items`, and show how many of `total` are done."""
    with Meter(total, action, unit) as meter:
        yield from Portion(meter, total).sweep(items)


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
