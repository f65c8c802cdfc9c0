"""Corpora and a dictionary for the tests of aligning, and a reader of the review page's data."""

import base64
import io
import itertools
import json
from pathlib import Path

import numpy as np
import soundfile
from praatio import textgrid
from support import CONFIG, DATA, DELTAS, demo_speech, table

from kaldi_noisecomp import align_data_dir

TEXT = table(DATA / "text")
LEXICON = DATA / "lexicon.txt"
DIGITS = ["ZERO", "ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE"]
EXTRA = "SEVEN ZERO SEVEN THREE SEVEN"


def noisy(samples, level=0.01):
    return samples + level * np.random.default_rng(0).standard_normal(samples.shape)


def write_recording(path, samples, lines=None, rate=8000):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with open(path, "wb") as file:
        soundfile.write(file, samples, rate, format=Path(path).suffix[1:])
    if lines is not None:
        Path(path).with_suffix(".lab").write_text("\n".join(lines), errors="surrogateescape")


def write_imperfect_talk(path):
    """About 25 s, with an unknown word, an unspoken line, a missing line and a wrong word."""
    speech = demo_speech(count=9)
    lines = [TEXT[key].split() for key in speech]
    lines[0][3] = "ELEVEN"
    lines[7][3] = "TWO" if lines[7][3] != "TWO" else "ONE"
    lines[2:5] = [EXTRA.split(), lines[2], lines[3]]
    write_recording(path, noisy(np.concatenate(list(speech.values()))), map(" ".join, lines))


def write_call(path):
    """Two speakers in turn, each on a channel, and a TextGrid with a tier for each."""
    sides = {"ann": demo_speech("f3", 2), "bob": demo_speech("m3", 2)}
    samples, grid = np.zeros((16 * 8000, 2)), textgrid.Textgrid(0, 16)
    for channel, (name, speech) in enumerate(sides.items()):
        labels = []
        for turn, (key, said) in enumerate(speech.items()):
            start = 8 * turn + 3.5 * channel
            samples[int(8000 * start) :, channel][: len(said)] = said
            labels.append((start, start + len(said) / 8000, TEXT[key]))
        grid.addTier(textgrid.IntervalTier(name, labels, 0, 16))
    write_recording(path, noisy(samples, 0.001))
    grid.save(str(Path(path).with_suffix(".TextGrid")), "long_textgrid", True)
    return samples


def reviewed(data, out, **options):
    options = {"review": True, "mfcc_config": CONFIG} | options
    return align_data_dir(DELTAS, data, out, lang=LEXICON, **options)


def delivered(out, name):
    text = Path(out, "review/data", f"{name}.js").read_text("ascii")
    return json.loads(text.removeprefix("deliver(").removesuffix(");\n"))


def recording_named(out, name):
    (entry,) = (one for one in delivered(out, "list")["recordings"] if one["key"] == name)
    return delivered(out, entry["id"])


def piece_bytes(out, sound):
    return [base64.b64decode(delivered(out, f"{sound['name']}-{n}")) for n in sound["pieces"]]


def samples_of(out, sound):
    return np.concatenate([soundfile.read(io.BytesIO(raw))[0] for raw in piece_bytes(out, sound)])


def write_words(path="words.dict", without=(), more=""):
    """The digits, and enough compounds of them to learn their letters from."""
    words = {word: phones for word, phones in table(LEXICON).items() if word in DIGITS}
    pairs = {a + b: f"{words[a]} {words[b]}" for a, b in itertools.product(words, repeat=2)}
    entries = (pairs | words).items()
    Path(path).write_text("".join(f"{w} {p}\n" for w, p in entries if w not in without) + more)
    return path
