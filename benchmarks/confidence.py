"""Show how well the confidence in words.ctm finds wrong words. Print Markdown.

e.g.: python benchmarks/confidence.py data/test/text exp/tri3b/decode_test exp/tri3b/decode_live
The data must have no `segments`, so that the CTM names the utterances.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from kaldialign import align
from measuring import print_header, print_row
from scipy.stats import mannwhitneyu

DOUBTFUL = 0.8


def judged(text: Path, ctm: Path) -> Iterator[tuple[bool, float]]:
    """Yield whether each recognised word is right, with its confidence."""
    found: dict[str, list[tuple[str, float]]] = {}
    for key, *_, word, confidence in map(str.split, ctm.read_text().splitlines()):
        found.setdefault(key, []).append((word, float(confidence)))
    for key, *said in map(str.split, text.read_text().splitlines()):
        words = found.get(key, [])
        pairs = [pair for pair in align(said, [word for word, _ in words], "") if pair[1]]
        yield from ((a == b, conf) for (a, b), (_, conf) in zip(pairs, words, strict=True))


def main() -> None:
    text, *directories = map(Path, sys.argv[1:])
    print_header(
        "Confidence", "decode", "% wrong", "area under the ROC curve",
        f"% of wrong words below {DOUBTFUL}", "% of right ones",
    )  # fmt: skip
    for directory in directories:
        is_right, confidences = map(
            np.array, zip(*judged(text, directory / "words.ctm"), strict=True)
        )
        right, wrong = confidences[is_right], confidences[~is_right]
        area = mannwhitneyu(right, wrong).statistic / (len(right) * len(wrong))
        shares = (100 * np.mean(some < DOUBTFUL) for some in (wrong, right))
        print_row(directory.name, 100 * np.mean(~is_right), area, *shares)


if __name__ == "__main__":
    main()
