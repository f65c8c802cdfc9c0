"""Time decoding beside Kaldi's steps and another release, and on a large graph. Print Markdown.

In a recipe's directory, which has steps/, utils/ and our steps in local/:
  python benchmarks/decoding.py exp/tri3b data/test --search "--acwt 0.0714 --max-active 2000" \\
      --step-data data/test_two_speakers --other ~/old/bin/kaldi-noisecomp
"""

from __future__ import annotations

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from measuring import COMMAND, print_header, print_row, run_command
from workloads import enlarged_graph_dir


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("model", type=Path, help="with its graph in graph/")
    parser.add_argument("data", type=Path, nargs="?", help="for decode")
    parser.add_argument("--search", default="", help="options that decode and the steps share")
    parser.add_argument("--other", help="the command of another release, to compare decode with")
    parser.add_argument("--step-data", type=Path, help="time the steps on this; needs Kaldi")
    parser.add_argument(
        "--graph-data", type=Path, help="one short utterance, to load a large graph for"
    )
    parser.add_argument("--graph-mb", type=int, default=500)
    return parser.parse_args()


def error_rate(directory: Path) -> str:
    """Return the lowest WER among the `wer*` files of a decode directory."""
    return min((file.read_text().split()[1] for file in directory.glob("wer*")), key=float)


def time_decode(args: argparse.Namespace, out: Path) -> None:
    """Time `decode` with and without fMLLR, beside any other release."""
    print_header(
        "decode", "options", "release", "seconds", "peak MB", "WER", "share of the other's time"
    )
    words = ["decode", "--quiet", *args.search.split(), "--model-dir", args.model]
    for options in ([], ["--fmllr"]):
        times = []
        for name, command in [*[("other", args.other)] * bool(args.other), ("this", COMMAND)]:
            seconds, peak = run_command(
                [command, *words, *options, args.model / "graph", args.data, out]
            )
            times.append(seconds)
            print_row(" ".join(options), name, seconds, peak, error_rate(out), seconds / times[0])


def time_steps(args: argparse.Namespace) -> None:
    """Time our decoding steps beside Kaldi's, and compare their WERs and lattice depths."""
    print_header(
        "Steps, with one job", "step", "seconds", "WER", "lattice depth", "share of Kaldi's time"
    )
    out, options = (
        args.model / "decode_benchmark",
        ["--nj", 1, "--lattice-beam", 4, *args.search.split()],
    )
    for suffix in ("", "_fmllr"):
        times = []
        for step in (f"steps/decode{suffix}.sh", f"local/decode_noisecomp{suffix}.sh"):
            times.append(
                run_command([step, *options, args.model / "graph", args.step_data, out])[0]
            )
            said = subprocess.getoutput(f"gunzip -c {out}/lat.1.gz | lattice-depth ark:- 2>&1")
            depth = re.findall(r"density is ([0-9.]+)", said)[0]
            print_row(step, times[-1], error_rate(out), float(depth), times[-1] / times[0])
            for made in args.model.glob("decode_benchmark*"):
                shutil.rmtree(made)


def time_large_graph(args: argparse.Namespace, work: Path) -> None:
    """Time `decode` on one utterance with an enlarged graph, as a const and a vector FST."""
    print_header("A large graph", "kind", "MB", "seconds for one utterance", "peak MB")
    for kind in ("const", "vector"):
        graph = enlarged_graph_dir(args.model / "graph", args.graph_mb, kind, work / kind)
        words = [
            COMMAND,
            "decode",
            "--quiet",
            "--model-dir",
            args.model,
            graph,
            args.graph_data,
            work / "out",
        ]
        print_row(kind, (graph / "HCLG.fst").stat().st_size / 2**20, *run_command(words))
        shutil.rmtree(graph)


def main() -> None:
    args = parse_arguments()
    with tempfile.TemporaryDirectory() as scratch:
        if args.data:
            time_decode(args, Path(scratch, "decode"))
        if args.step_data:
            time_steps(args)
        if args.graph_data:
            time_large_graph(args, Path(scratch))


if __name__ == "__main__":
    main()
