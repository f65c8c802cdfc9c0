"""Time `align` with and without refining the boundaries, in processor seconds, and print Markdown.

python benchmarks/refining.py corpus english.dict english.zip
"""

from __future__ import annotations

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from measuring import COMMAND, hold_to_one_core, print_header, print_row


def processor_seconds(process: subprocess.Popen[bytes]) -> float:
    """Wait for a process, and return the time that it used."""
    before = os.times()
    if process.wait():
        raise SystemExit(f"failed: {process.args!r}")
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def time_both(*inputs: Path) -> list[float]:
    """Align without and with refining at once, so that a drift in speed falls on both alike."""
    words = [COMMAND, "align", "--quiet", "--refine-boundaries"]
    with tempfile.TemporaryDirectory() as out:
        processes = [
            subprocess.Popen([*words, is_on, *inputs, Path(out, is_on)])
            for is_on in ("false", "true")
        ]
        return [processor_seconds(process) for process in processes]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    for name in ("corpus", "dictionary", "model"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--repeats", type=int, default=5, help="the mean counts")
    args = parser.parse_args()
    hold_to_one_core()
    rounds = [time_both(args.corpus, args.dictionary, args.model) for _ in range(args.repeats)]
    plain, refined = np.mean(rounds, axis=0)
    print_header("Aligning", "seconds without refining", "with it", "added, in %")
    print_row(plain, refined, 100 * (refined / plain - 1))


if __name__ == "__main__":
    main()
