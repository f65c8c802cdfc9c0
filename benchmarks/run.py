"""Time every method and stage beside a plain NumPy VTS, then whole commands. Print Markdown.

With no options it grows its models from the demo's. In a Kaldi recipe's directory:
  python benchmarks/run.py --model exp/tri1 --lda-model exp/tri2b --data data/test \\
      --mfcc-config conf/mfcc.conf --train-data data/train
"""

from __future__ import annotations

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import filecmp
import sys
import tempfile
from itertools import pairwise, product
from pathlib import Path

from measuring import COMMAND, print_header, print_row, run_command
from stages import BASELINE, Case, Stages, measure
from workloads import one_recording, repeated_data_dir, resized_model_dir

from kaldi_noisecomp import load_model_dir
from kaldi_noisecomp.compensation.methods.registry import METHODS
from kaldi_noisecomp.experiments.demo import experiment as demo
from kaldi_noisecomp.experiments.mixing import add_noise
from kaldi_noisecomp.experiments.options import MixingOptions
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.model.corpus.corpus import Corpus

HEADLINE_SIZE = 40_000


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--model", type=Path, default=demo.DATA / "model", help="with deltas")
    parser.add_argument(
        "--lda-model", type=Path, default=Path(__file__).parents[1] / "tests/fixtures/sat"
    )
    parser.add_argument("--mfcc-config", type=Path, default=demo.DATA / "mfcc.conf")
    parser.add_argument("--data", type=Path, help="noisy data; by default the demo's")
    parser.add_argument("--train-data", help="of --model, to time the data-driven methods too")
    parser.add_argument("--sizes", type=int, nargs="*", default=[4000, HEADLINE_SIZE, 400_000])
    parser.add_argument(
        "--only", nargs="*", help="these rows of the methods' table, and no commands"
    )
    parser.add_argument(
        "--rounds", type=int, default=1, help="of the methods' table; each figure's least counts"
    )
    return parser.parse_args()


def cases_at(size: int, args: argparse.Namespace, work: Path) -> dict[str, Case]:
    """Make models of `size` Gaussians, and return the cases to time on them by row name."""
    model = resized_model_dir(args.model, size, work / f"deltas{size}")
    lda_model = resized_model_dir(args.lda_model, size, work / f"lda{size}")
    cases = {BASELINE: (model, BASELINE, {}), "vts, fused": (model, "vts", {"kernel": "fused"})}
    for name, method in METHODS.items():
        if method.needs_environment and (args.train_data or not method.needs_training_frames):
            cases[name] = (model, name, {"train_data": args.train_data or ""})
    cases["fast-pmc over log-normal"] = (model, "fast-pmc", {"pmc": "pmc-lognormal"})
    cases["fast-pmc over log-add"] = (model, "fast-pmc", {"pmc": "pmc-logadd"})
    cases["vts on LDA"] = (lda_model, "vts", {})
    cases["vts on LDA, fused"] = (lda_model, "vts", {"kernel": "fused"})
    return {
        name: Case(directory, args.mfcc_config, args.data, method, options)
        for name, (directory, method, options) in cases.items()
        if name in [BASELINE, *(args.only or cases)]
    }


def time_methods(args: argparse.Namespace, work: Path) -> dict[int, dict[str, Stages]]:
    """Time the stages of every case at every size, keeping each figure's least over the rounds.

    A method's sizes run one after another, so that other load falls on them alike.
    """
    cases = {size: cases_at(size, args, work) for size in args.sizes}
    best: dict[int, dict[str, Stages]] = {size: {} for size in cases}
    names = list(next(iter(cases.values()), ()))
    for _, name, size in product(range(args.rounds), names, cases):
        print(f"{name}, {size:,} Gaussians", file=sys.stderr)
        stages = measure(cases[size][name])
        best[size][name] = Stages(*map(min, stages, best[size].get(name, stages)))
    return best


def print_methods(size: int, results: dict[str, Stages]) -> None:
    print_header(
        f"{size:,} Gaussians, in ms",
        "method",
        *Stages._fields[:-2],
        "peak MB",
        "million operations",
        "times the baseline's speed",
    )
    for name, stages in results.items():
        print_row(name, *(value or "" for value in stages), results[BASELINE].adapt / stages.adapt)


def print_growth(by_size: dict[int, dict[str, Stages]]) -> None:
    """Print the factor by which each method's time to adapt grows from one size to the next."""
    steps = list(pairwise(by_size))
    print_header("Growth of the time to adapt", "method", *(f"{a:,} to {b:,}" for a, b in steps))
    for name in next(iter(by_size.values())):
        print_row(name, *(by_size[b][name].adapt / by_size[a][name].adapt for a, b in steps))


def time_commands(args: argparse.Namespace, corpus: Corpus, big: Path, work: Path) -> None:
    """Time whole commands, on the given models and on the large one, `big`."""
    common = ["--quiet", "--mfcc-config", args.mfcc_config]
    adapt, nowhere = [COMMAND, "adapt", *common], "ark:/dev/null"
    each = [*adapt, "--per", "utterance", big]
    tenfold, hour = (
        repeated_data_dir(corpus, 10, work / "tenfold"),
        one_recording(corpus, 60, work / "hour"),
    )
    run_command([*adapt, "--kernel", "fused", args.model, args.data, nowhere])  # compiles it, once
    print_header("Whole commands", "command", "seconds", "peak MB")
    print_row("--help", *run_command([COMMAND, "--help"], 10))
    print_row("adapt --help", *run_command([COMMAND, "adapt", "--help"], 10))
    for name, model in (("deltas", args.model), ("LDA", args.lda_model)):
        print_row(f"adapt, {name}", *run_command([*adapt, model, args.data, nowhere], 5))
    baseline = measure(Case(big, args.mfcc_config, args.data, BASELINE, {})).adapt
    seconds, peak = run_command([*each, args.data, nowhere], 3)
    count = len(corpus.data.utterances)
    print_row(
        f"adapt --per utterance, {HEADLINE_SIZE:,} Gaussians, {count} utterances", seconds, peak
    )
    print_row(
        "  each utterance, as a share of the baseline's time", 1000 * seconds / count / baseline, ""
    )
    print_row("  ten times the utterances", *run_command([*each, tenfold, nowhere]))
    print_row("  the same with --nj 2", run_command([*each, "--nj", 2, tenfold, nowhere])[0], "")
    print_row("  one recording of an hour", *run_command([*each, hour, nowhere]))
    for jobs in (1, 2):
        run_command([*adapt, "--nj", jobs, args.model, args.data, f"ark:{work}/{jobs}.ark"])
    print_row(
        "--nj 2 writes the same bytes", filecmp.cmp(work / "1.ark", work / "2.ark", False), ""
    )
    decode = [COMMAND, "decode", *common, "--model-dir", args.model, args.model / "graph"]
    print_row("decode, deltas", *run_command([*decode, args.data, work / "decode"], 2))
    print_row("  one recording of an hour", *run_command([*decode, hour, work / "decode"]))


def main() -> None:
    args = parse_arguments()
    with tempfile.TemporaryDirectory() as scratch:
        work, front_end = Path(scratch), load_model_dir(args.model, args.mfcc_config).front_end
        if args.data is None:
            add_noise(demo.write_clean_data(work / "clean"), work / "noisy", MixingOptions("pink"))
            audio = Corpus(read_data_dir(work / "noisy"), front_end)
            args.data = repeated_data_dir(audio, 2, work / "features")
        by_size = time_methods(args, work)
        for size, results in by_size.items():
            print_methods(size, results)
        if len(by_size) > 1:
            print_growth(by_size)
        if args.only:
            return
        big = resized_model_dir(args.model, HEADLINE_SIZE, work / "big")
        time_commands(args, Corpus(read_data_dir(args.data), front_end), big, work)


if __name__ == "__main__":
    main()
