"""Time `align` on a corpus of 100 speakers, and again after one transcript has changed.

Each of those speakers has the recordings of one of the data's. It prints Markdown. In a recipe:
  python benchmarks/aligning_again.py data/test_clean data/lexicon.txt exp/tri3b
"""

from __future__ import annotations

import os
import shutil
import tempfile
from itertools import cycle
from pathlib import Path

from long_alignment import parse_arguments, read_table
from measuring import COMMAND, print_header, print_row, run_command

SPEAKERS = 100


def write_corpus(data: Path, out: Path) -> None:
    files, text = read_table(data / "wav.scp"), read_table(data / "text")
    for number, keys in zip(range(SPEAKERS), cycle(read_table(data / "spk2utt").values())):
        (folder := out / f"speaker{number:03}").mkdir(parents=True)
        for key in keys.split():
            shutil.copyfile(files[key], folder / f"{key}{Path(files[key]).suffix}")
            (folder / f"{key}.lab").write_text(text[key])


def main() -> None:
    args = parse_arguments(__doc__)
    print_header("Aligning again", "run", "seconds", "% of the first", "store MB")
    with tempfile.TemporaryDirectory() as name:
        corpus, out, store = (Path(name, part) for part in ("corpus", "out", "store"))
        os.environ.update(KALDI_NOISECOMP_STORE=str(store), KALDI_NOISECOMP_STORE_GB="4")
        write_corpus(args.data, corpus)
        words = [COMMAND, "align", "--quiet", corpus, args.lang, args.model, out]
        first = run_command(words)[0]
        size = sum(file.stat().st_size for file in store.glob("*/*")) / 1e6
        print_row("The first", first, "", size)
        transcript = min(corpus.glob("*/*.lab"))
        transcript.write_text(transcript.read_text().partition(" ")[2])
        again = run_command(words)[0]
        print_row("After one transcript has changed", again, 100 * again / first, "")


if __name__ == "__main__":
    main()
