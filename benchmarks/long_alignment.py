"""Time `align` on one core, with a data directory as it is and as one recording of an hour.

The utterances are repeated to fill the hour. It prints Markdown. In a recipe's directory:
  python benchmarks/long_alignment.py data/test_clean data/lexicon.txt exp/tri3b
"""

from __future__ import annotations

import argparse
import csv
import tempfile
from itertools import cycle
from pathlib import Path

import soundfile
from measuring import COMMAND, hold_to_one_core, print_header, print_row, run_command

HOUR, STRETCH = 3600, 300


def read_table(path: Path) -> dict[str, str]:
    return dict(line.split(None, 1) for line in path.read_text().splitlines())


def write_hour(data: Path, out: Path, lacking: str) -> list[tuple[float, float] | None]:
    """Write a folder in which the `lacking` part, text or audio, omits five minutes in the middle.

    Returns:
        For each word of the transcript, the times of its utterance, or None if it is not spoken.
    """
    files, text = read_table(data / "wav.scp"), read_table(data / "text")
    rate = soundfile.info(next(iter(files.values()))).samplerate
    out.mkdir()
    passed, words, spans = 0.0, [], []
    with soundfile.SoundFile(out / "hour.wav", "w", rate, 1) as hour:
        for key in cycle(files):
            samples, start = soundfile.read(files[key])[0], hour.frames / rate
            if start >= HOUR:
                break
            omitted = lacking if abs(passed - HOUR / 2) < STRETCH / 2 else ""
            passed += len(samples) / rate
            if omitted != "audio":
                hour.write(samples)
            if omitted != "text":
                words += text[key].split()
                span = None if omitted else (start, hour.frames / rate)
                spans += [span] * len(text[key].split())
    (out / "hour.lab").write_text(" ".join(words))
    return spans


def wrong_words(spans: list[tuple[float, float] | None], table: Path) -> int:
    """Count the spoken words that are not in their utterance, and the others that have times."""
    with open(table, newline="") as stream:
        rows = list(csv.DictReader(stream))
    middles = [(float(r["start"]) + float(r["end"])) / 2 if r["start"] else None for r in rows]
    return sum(
        not span[0] <= middle <= span[1] if span and middle else bool(span or middle)
        for span, middle in zip(spans, middles, strict=True)
    )


def parse_arguments(description: str) -> argparse.Namespace:
    """Read the data, the dictionary and the model from the command line."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path, help="with a text, and plain files in its wav.scp")
    parser.add_argument("lang", type=Path)
    parser.add_argument("model", type=Path)
    return parser.parse_args()


def main() -> None:
    args = parse_arguments(__doc__)
    hold_to_one_core()
    print_header("Aligning", "audio", "seconds", "% of its duration", "peak MB", "wrong words")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)

        def timed(data: Path, duration: float, repeats: int = 1) -> list[float]:
            words = [COMMAND, "align", "--quiet", data, args.lang, args.model, scratch / "out"]
            seconds, peak = run_command(words, repeats)
            return [seconds, 100 * seconds / duration, peak]

        (scratch / "data").mkdir()
        for table in ("wav.scp", "text", "utt2spk"):  # without feats.scp, so that features count
            (scratch / "data" / table).write_bytes((args.data / table).read_bytes())
        files = read_table(args.data / "wav.scp").values()
        duration = sum(soundfile.info(file).duration for file in files)
        print_row("As it is", *timed(scratch / "data", duration, repeats=3), "")
        for lacking in ("nothing", "text", "audio"):
            spans = write_hour(
                args.data, scratch / lacking, "" if lacking == "nothing" else lacking
            )
            figures = timed(scratch / lacking, HOUR)
            wrong = wrong_words(spans, scratch / "out/words.csv")
            print_row(f"An hour that lacks {lacking}", *figures, f"{wrong} of {len(spans)}")


if __name__ == "__main__":
    main()
