"""This module measures time and memory, and prints Markdown tables."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

COMMAND = Path(sys.executable).parent / "kaldi-noisecomp"

os.environ["KALDI_NOISECOMP_STORE_GB"] = "0"  # or a repeated command would reuse its own work


def hold_to_one_core() -> None:
    """Keep this process and those that it starts on one core, where the system allows that."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def best_ms(work: Callable[[], object], seconds: float = 3) -> float:
    """Repeat `work` for about `seconds`, and return its quickest time in ms.

    The quickest run is the one that other load disturbed least.
    """
    times: list[float] = []
    while sum(times) < seconds:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return 1000 * min(times)


def run_command(words: Sequence[object], repeats: int = 1) -> tuple[float, float]:
    """Run a command, and return its least wall time in seconds and its peak memory in MB."""
    times, peak = [], 0.0
    for _ in range(repeats):
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, words)), stdout=subprocess.DEVNULL)
        # Poll, because the child's ru_maxrss starts from the memory of this process.
        while os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None:
            peak = max(peak, peak_mb(process.pid))
            time.sleep(0.005)
        times.append(time.perf_counter() - started)
        if process.wait():
            raise SystemExit(f"failed: {' '.join(map(str, words))}")
    return min(times), peak


def peak_mb(process: int | str = "self") -> float:
    """Return a process's peak resident memory in MB, or zero where there is no /proc."""
    try:
        return int(Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    except (OSError, IndexError):
        return 0.0


def print_row(*cells: object) -> None:
    texts = (
        f"{cell:.{int(cell < 100) + int(cell < 10)}f}" if isinstance(cell, float) else str(cell)
        for cell in cells
    )
    print("| " + " | ".join(texts) + " |", flush=True)


def print_header(title: str, *cells: str) -> None:
    print(f"\n## {title}\n")
    print_row(*cells)
    print("|---" * len(cells) + "|")
