"""Time the learning of pronunciations, and count the right guesses for words that it did not see.

It prints Markdown. A word is right if a guess is one of its pronunciations.
  python benchmarks/guessing.py cmudict.dict
"""

from __future__ import annotations

import argparse
import random
import time
from pathlib import Path

from measuring import peak_mb, print_header, print_row

from kaldi_noisecomp.alignment.guessing.joint_sequences import JointSequences
from kaldi_noisecomp.alignment.lexicon.lexicon import Way
from kaldi_noisecomp.alignment.lexicon.opening import open_word_list


def spelt(ways: list[Way], ignored: str) -> set[tuple[str, ...]]:
    return {tuple(phone.rstrip(ignored) for phone in way.phones) for way in ways}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("dictionary", type=Path)
    parser.add_argument("--held-out", type=int, default=2000, help="the number of words to guess")
    args = parser.parse_args()
    words = open_word_list(args.dictionary)
    unseen = set(random.Random(1).sample(sorted(words.entries), args.held_out))
    seen = [
        (w.lower(), way.phones) for w in words.entries if w not in unseen for way in words.ways(w)
    ]
    started = time.process_time()
    model, learnt = JointSequences(seen), time.process_time()
    guesses = {word: model.guesses(word.lower()) for word in unseen}
    print_header("Learning", "pronunciations", "seconds", "peak MB", "ms to guess a word")
    print_row(
        len(seen), learnt - started, peak_mb(), 1000 * (time.process_time() - learnt) / len(unseen)
    )
    print_header("Words guessed right, in %", "stress", "by the first guess", "by any")
    for name, ignored in (("counted", ""), ("ignored", "0123456789")):
        counts = (
            sum(
                bool(spelt(guesses[w][:most], ignored) & spelt(words.ways(w), ignored))
                for w in unseen
            )
            for most in (1, None)
        )
        print_row(name, *(100 * count / len(unseen) for count in counts))


if __name__ == "__main__":
    main()
