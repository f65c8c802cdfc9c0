"""This module spreads work over forked processes, and gives results in the order of the tasks."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from .errors import NoiseCompError

if TYPE_CHECKING:
    from concurrent.futures import Future

Task = TypeVar("Task")
Result = TypeVar("Result")

_work: Callable[[Any], Any]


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
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.SIG_IGN)  # the parent cleans up, and ends us
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """Wait until the parent process is gone, and then end this worker."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _run(task: Any) -> Any:
    return _work(task)
