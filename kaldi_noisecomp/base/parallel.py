"""This module spreads work over forked processes, and decides when signals may stop it."""

from __future__ import annotations

import os
import signal
import sys
import tempfile
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from .errors import NoiseCompError

if TYPE_CHECKING:
    from concurrent.futures import Future

Task = TypeVar("Task")
Result = TypeVar("Result")

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_work: Callable[[Any], Any]


class SharedCount:
    """A shared count is a number that a process and all its forks add to.

    It is the position in an empty file, which the kernel moves atomically. A lock could be left
    held by a job that is killed.
    """

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - closed with this object
        weakref.finalize(self, self._file.close)

    def add(self, amount: int) -> int:
        """Add `amount`, and return the new sum."""
        return self._file.seek(amount, os.SEEK_CUR)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back SIGINT, SIGTERM and SIGHUP until the block ends.

    C libraries that call back into Python need this, as an exception there would be lost.
    """
    if threading.current_thread() is not threading.main_thread():  # where no handler ever runs
        yield
        return
    held: list[int] = []
    before = {stop: signal.getsignal(stop) for stop in _STOPS}
    handled = [stop for stop in _STOPS if before[stop] not in (signal.SIG_IGN, None)]
    try:
        for stop in handled:
            signal.signal(stop, lambda number, _: held.append(number))
        yield
    finally:
        for stop in handled:
            signal.signal(stop, before[stop])
        for number in held:
            signal.raise_signal(number)


def tasks_in_flight(jobs: int) -> int:
    """Return the most tasks whose results `ordered_map` lets exist at one time."""
    return 1 if jobs == 1 else 2 * jobs + 1


def ordered_map(
    work: Callable[[Task], Result], tasks: Iterable[Task], jobs: int
) -> Generator[Result, None, None]:
    """Yield `work(task)` for each task in order, computed by `jobs` processes.

    Forking shares the prepared model with the workers at no cost.
    """
    if jobs == 1:
        yield from map(work, tasks)
        return
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    sys.stdout.flush()  # or each worker would write the buffer again
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(jobs, context, _start_worker, (work, os.getpid())) as pool:
        pending: deque[Future[Result]] = deque()
        try:
            for task in tasks:
                pending.append(pool.submit(_run, task))
                if len(pending) == tasks_in_flight(jobs):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            if isinstance(error, BrokenProcessPool):
                raise NoiseCompError("a job was killed, perhaps for memory. Lower --nj.") from error
            raise


def _start_worker(work: Callable[[Any], Any], parent: int) -> None:
    """Set up a forked worker: store its `work`, and leave it to the parent to handle signals."""
    global _work
    _work = work
    for stop in _STOPS:
        signal.signal(stop, signal.SIG_IGN)  # the parent cleans up, and ends us
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """Wait until the parent process is gone, and then end this worker."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _run(task: Any) -> Any:
    return _work(task)
