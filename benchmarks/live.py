"""Time live streams on one core, in chunks of 100 ms. Print Markdown.

In a recipe's directory, on data directories of audio:
  python benchmarks/live.py exp/tri3b data/test_cafe data/test_changing \\
      --options acwt=0.0714 max_active=2000
"""

from __future__ import annotations

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import time
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from measuring import print_header, print_row

from kaldi_noisecomp import LiveRecogniser, LiveResult, Stream
from kaldi_noisecomp.io.audio.samples import FULL_SCALE
from kaldi_noisecomp.io.data.data_dir import read_data_dir

CHUNK_SECONDS = 0.1


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("model", type=Path, help="with its graph in graph/")
    parser.add_argument("data", type=Path, nargs="+", help="audio at the model's rate")
    parser.add_argument("--options", nargs="*", default=[], help="of LiveRecogniser: name=value")
    parser.add_argument("--hours", type=float, default=0, help="only watch memory for so long")
    return parser.parse_args()


def speakers_of(path: Path) -> Iterator[list[np.ndarray]]:
    """Yield each speaker's recordings as one sound, cut into chunks."""
    data = read_data_dir(path, audio=True)
    for keys in data.speakers.values():
        rates, parts = zip(*(data.audio[key].read() for key in keys), strict=True)
        samples, size = np.concatenate(parts) / FULL_SCALE, int(CHUNK_SECONDS * rates[0])
        yield np.split(samples, np.arange(size, len(samples), size))


def delays(results: Sequence[tuple[float, LiveResult]]) -> Iterator[float]:
    """Yield how long after its end each final word first showed. Results come with their times."""
    shown: list[tuple[float, LiveResult]] = []
    for now, result in results:
        shown.append((now, result))
        if result.is_final:
            for word in result.words:
                yield next(
                    when - word.end
                    for when, earlier in shown
                    if any(
                        one.word == word.word and one.start < word.end and word.start < one.end
                        for one in earlier.words
                    )
                )
            shown.clear()


def time_streams(recogniser: LiveRecogniser, path: Path) -> None:
    seconds, waits = [], []
    for chunks in speakers_of(path):
        stream, results, now = Stream(recogniser), [], 0.0
        for number, chunk in enumerate(chunks, 1):
            started = time.perf_counter()
            new = stream.accept_audio(chunk)
            seconds.append(time.perf_counter() - started)
            now = max(now, number * CHUNK_SECONDS) + seconds[-1]
            results += [(now, result) for result in new]
        waits += delays(results + [(now, result) for result in stream.finish()])
    share, soon = np.mean(seconds) / CHUNK_SECONDS, np.mean(np.array(waits) <= 0.6)
    print_row(
        path.name, 100 * share, 1000 * max(seconds), *np.quantile(waits, [0.5, 0.9]), 100 * soon
    )


def watch_memory(recogniser: LiveRecogniser, path: Path, hours: float) -> None:
    """Play all the speakers to one stream, again and again."""
    print_header("One stream", "minutes", "resident MB")
    stream, count = Stream(recogniser), round(hours * 3600 / CHUNK_SECONDS)
    chunks = cycle([chunk for speaker in speakers_of(path) for chunk in speaker])
    for number in range(1, count + 1):
        stream.accept_audio(next(chunks))
        if number % (count // 9) == 0:
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            print_row(
                round(number * CHUNK_SECONDS / 60), pages * os.sysconf("SC_PAGE_SIZE") / 2**20
            )


def main() -> None:
    args = parse_arguments()
    recogniser = LiveRecogniser(args.model, **dict(text.split("=") for text in args.options))
    if args.hours:
        watch_memory(recogniser, args.data[0], args.hours)
        return
    print_header(
        "A stream for each speaker", "set", "% of real time", "slowest chunk, ms",
        "a word's median delay, s", "its 90th percentile", "% of words within 0.6 s",
    )  # fmt: skip
    for path in args.data:
        time_streams(recogniser, path)


if __name__ == "__main__":
    main()
