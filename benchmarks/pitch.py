"""Time the pitch features on one thread, and print Markdown.

  python benchmarks/pitch.py [--minutes 60]

The audio is the demo's speech at 16 kHz, as utterances and joined into one long recording. Times
are CPU times, so other load matters little. Reading the audio and compiling are left out.
"""

from __future__ import annotations

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import tempfile
import time
from collections.abc import Iterable
from itertools import cycle, islice
from pathlib import Path

from measuring import peak_mb, print_header, print_row

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.experiments.demo.experiment import DATA
from kaldi_noisecomp.io.audio.samples import AudioSpan, resample
from kaldi_noisecomp.model.features.pitch.config import PitchConfig, read_pitch_config
from kaldi_noisecomp.model.features.pitch.processing import process_pitch
from kaldi_noisecomp.model.features.pitch.tracker import track_pitch

RATE = 16000
OPTIONS = {"Kaldi's": "", "MFA's": "--max-f0=800 --snip-edges=false"}


def cpu_seconds(recordings: Iterable[Iterable[Array]], config: PitchConfig) -> float:
    """Compute the pitch of recordings that come in blocks, and return the CPU time."""
    started = time.process_time()
    for samples in recordings:
        process_pitch(track_pitch(samples, config.tracking), config.processing)
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=60, help="of the long recording")
    args = parser.parse_args()
    read = (AudioSpan(str(file)).read() for file in sorted((DATA / "audio").iterdir()))
    speech = [resample(samples, rate, RATE) for rate, samples in read]
    count = max(1, round(60 * args.minutes * RATE * len(speech) / sum(map(len, speech))))
    workloads = {
        f"{len(speech)} utterances": [[samples] for samples in speech],
        "one recording": [list(islice(cycle(speech), count))],
    }
    print_header("Pitch", "audio", "options", "audio, s", "CPU, s", "% of the audio", "peak MB")
    for name, recordings in workloads.items():
        seconds = sum(len(block) for blocks in recordings for block in blocks) / RATE
        for whose, text in OPTIONS.items():
            with tempfile.TemporaryDirectory() as directory:
                Path(directory, "pitch.conf").write_text(text)
                config = read_pitch_config(Path(directory, "pitch.conf"))
            cpu_seconds([speech[:1]], config)
            spent = cpu_seconds(recordings, config)
            print_row(name, whose, seconds, spent, 100 * spent / seconds, peak_mb())


if __name__ == "__main__":
    main()
