"""Time the review page, with one recording of an hour and with thousands of short recordings.

It needs selenium, Chromium and chromedriver, and prints Markdown. In a recipe's directory:
  python benchmarks/review_page.py data/test_cafe_10 data/lexicon.txt exp/tri3b
"""

from __future__ import annotations

import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from itertools import cycle, islice
from pathlib import Path

import soundfile
from long_alignment import parse_arguments, read_table, write_hour
from measuring import COMMAND, print_header, print_row, run_command
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

RECORDINGS, LONGEST_SECONDS, DOUBTS = 3000, 5, 5
IS_DRAWN = "return byId('name').textContent != '' && byId('timeline').ariaBusy == 'false'"


def write_many(data: Path, out: Path) -> float:
    """Write a folder that repeats the short utterances of `data`, and return its hours."""
    files, text, speakers = (read_table(data / name) for name in ("wav.scp", "text", "utt2spk"))
    seconds = {key: soundfile.info(file).duration for key, file in files.items()}
    keys = list(islice(cycle(key for key in files if seconds[key] <= LONGEST_SECONDS), RECORDINGS))
    for number, key in enumerate(keys):
        stem = out / speakers[key] / f"take_{number}"
        stem.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(files[key], stem.with_suffix(Path(files[key]).suffix))
        stem.with_suffix(".lab").write_text(text[key])
    return sum(seconds[key] for key in keys) / 3600


def browser_seconds(page: Path) -> tuple[float, float]:
    """Return the seconds to open `page`, and the median of those to go to the next doubt."""
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in ("headless", "disable-gpu", "mute-audio", "window-size=1400,900"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium refuses to start as root with its sandbox
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:

        def until_drawn(action: Callable[[], None]) -> float:
            started = time.perf_counter()
            action()
            WebDriverWait(driver, 60, 0.01).until(lambda _: driver.execute_script(IS_DRAWN))
            return time.perf_counter() - started

        def next_doubt() -> None:
            webdriver.ActionChains(driver, 0).send_keys("n").perform()

        opening = until_drawn(lambda: driver.get(page.as_uri()))
        return opening, statistics.median(until_drawn(next_doubt) for _ in range(DOUBTS))


def measure(name: str, corpus: Path, lang: Path, model: Path) -> None:
    """Print one row of the table, for aligning and reviewing the folder `corpus`."""
    out, review = corpus.with_suffix(".aligned"), ["--review", "true"]
    times = [
        run_command([COMMAND, "align", "--quiet", *options, corpus, lang, model, out])[0]
        for options in ([], [*review, "--review-unadapted", "false"], review)
    ]
    size = sum(file.stat().st_size for file in (out / "review").rglob("*")) / 1e6
    print_row(name, *times, size, *browser_seconds(out / "review/index.html"))


def main() -> None:
    args = parse_arguments(__doc__)
    aligning = ("align", "with the page, less the unadapted alignment", "with the whole page")
    print_header("Reviewing, in seconds", "audio", *aligning, "MB", "opening", "next doubt")
    with tempfile.TemporaryDirectory() as name:
        hour, many = Path(name, "hour"), Path(name, "many")
        write_hour(args.data, hour, "")
        measure("One recording of an hour", hour, args.lang, args.model)
        hours = write_many(args.data, many)
        measure(f"{RECORDINGS} recordings, {hours:.1f} hours in all", many, args.lang, args.model)


if __name__ == "__main__":
    main()
