"""Time `align` and its step beside steps/align_si.sh, on one thread, and print Markdown.

In a recipe's directory, which has steps/, utils/ and our steps in local/:
  python benchmarks/aligning.py data/lang exp/tri3b data/test_clean data/test_cafe_10
"""

from __future__ import annotations

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import tempfile
from pathlib import Path

from measuring import COMMAND, hold_to_one_core, print_header, print_row, run_command

ALIGNERS = {
    "steps/align_si.sh": ["steps/align_si.sh", "--nj", 1],
    "align_noisecomp.sh": ["local/align_noisecomp.sh", "--nj", 1],
    "align --kaldi-graph true --fmllr false": [
        COMMAND,
        "align",
        "--quiet",
        "--kaldi-graph",
        "true",
        "--fmllr",
        "false",
    ],
    "align --method none": [COMMAND, "align", "--quiet", "--method", "none"],
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("lang", type=Path)
    parser.add_argument("model", type=Path)
    parser.add_argument("data", type=Path, nargs="+")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest counts")
    args = parser.parse_args()
    # Kaldi's steps run programs side by side in pipes, so all are held to one core.
    hold_to_one_core()
    print_header("Aligning, in seconds", "data", *ALIGNERS)
    for data in args.data:
        times: dict[str, list[float]] = {name: [] for name in ALIGNERS}
        for _ in range(args.repeats):  # in turns, so that other load falls on all alike
            for name, words in ALIGNERS.items():
                with tempfile.TemporaryDirectory() as out:
                    times[name].append(run_command([*words, data, args.lang, args.model, out])[0])
        print_row(data.name, *map(min, times.values()))


if __name__ == "__main__":
    main()
