"""Speak random digit strings with synthetic voices, as Kaldi data directories.

Usage: synthesise.py <work-dir>. Needs flite and espeak-ng. No test voice is a training voice.
"""

import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

RATE = 8000
DIGITS = ["ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"]
FLITE = {"awb", "kal16", "rms", "slt"}
VOICES = {
    "train": "awb kal16 slt f1 f2 f4 m1 m2 m4 m5 m6 klatt klatt2 Andy Annie linda paul steph",
    "test": "rms f3 m3 m7",
}
UTTERANCES = {"train": 25, "test": 18}
ROOM_NOISE = 12  # on the 16-bit scale; no real recording has digital silence


def speak(voice: str, words: list[str], random: np.random.Generator) -> np.ndarray:
    text, pace = " ".join(words).lower(), random.uniform(0.9, 1.15)
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        if voice in FLITE:
            command = ["flite", "-voice", voice, "--setf", f"duration_stretch={pace}"]
            command += ["-t", text, "-o", file.name]
        else:
            command = ["espeak-ng", "-v", f"en-us+{voice}", "-s", f"{160 / pace:.0f}"]
            command += ["-p", str(random.integers(35, 65)), "-w", file.name, text]
        subprocess.run(command, check=True)
        samples, rate = soundfile.read(file.name)
    speech = resample_poly(samples, RATE, rate)
    speech = np.pad(1500 * speech / speech.std(), random.integers(RATE // 5, RATE // 3, 2))
    return (speech + ROOM_NOISE * random.standard_normal(len(speech))).round().astype(np.int16)


def main(work: Path) -> None:
    for part, voices in VOICES.items():
        data = work / "data" / part
        (data / "wav").mkdir(parents=True, exist_ok=True)
        tables: dict[str, list[str]] = {"wav.scp": [], "text": [], "utt2spk": []}
        for voice in sorted(voices.split()):
            random = np.random.default_rng(zlib.crc32(voice.encode()))
            for number in range(UTTERANCES[part]):
                key, words = f"{voice}-{number:02}", list(random.choice(DIGITS, 7))
                path = data / "wav" / f"{key}.wav"
                soundfile.write(path, speak(voice, words, random), RATE)
                for name, value in zip(tables, (path, " ".join(words), voice), strict=True):
                    tables[name].append(f"{key} {value}\n")
        for name, lines in tables.items():
            (data / name).write_text("".join(sorted(lines)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
