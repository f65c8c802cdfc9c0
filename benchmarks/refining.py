"""Time `align` with and without refining the boundaries, in processor seconds, and print Markdown.

python benchmarks/refining.py corpus english.dict english.zip
"""

from __future__ import annotations

import argparse
import os
import tempfile
from pathlib import Path

from measuring import COMMAND, print_header, print_row, run_command


def processor_seconds(*words: object) -> float:
    with tempfile.TemporaryDirectory() as out:
        before = os.times()
        run_command([COMMAND, "align", "--quiet", *words, out])
        after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    for name in ("corpus", "dictionary", "model"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--repeats", type=int, default=3, help="the quickest counts")
    args = parser.parse_args()
    inputs = args.corpus, args.dictionary, args.model
    rounds = [  # in turns, so that other load falls on both alike
        [processor_seconds("--refine-boundaries", is_on, *inputs) for is_on in ("false", "true")]
        for _ in range(args.repeats)
    ]
    plain, refined = map(min, zip(*rounds, strict=True))
    print_header("Aligning", "seconds without refining", "with it", "added, in %")
    print_row(plain, refined, 100 * (refined / plain - 1))


if __name__ == "__main__":
    main()
