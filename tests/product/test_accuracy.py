"""Word errors on the synthetic speech, in conditions that leave room to get better or worse.

`make accuracy` does the same on real speech, where the reference set-up is at hand.
"""

import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import soundfile
from support import CONFIG, DELTAS, FIXTURES, copy_tree, inside, table, write_audio_dir

from kaldi_noisecomp import adapt_data_dir, align_data_dir, decode_data_dir
from kaldi_noisecomp.experiments.demo.experiment import write_clean_data
from kaldi_noisecomp.experiments.mixing import add_noise
from kaldi_noisecomp.experiments.options import MixingOptions

WORDS = 504
TOLERANCE = 5  # words; another processor's rounding moves fewer

MIXTURES = {
    "mild": MixingOptions("pink", "10"),
    "loud": MixingOptions("pink", "0"),
    "loudest": MixingOptions("pink", "-6"),
    "room": MixingOptions("pink", "15", room="0.8"),
}
EDITS = {
    "changing": lambda mild, loudest: np.r_[mild[: len(mild) // 2], loudest[len(mild) // 2 :]],
    "padded": lambda mild, loudest: np.pad(loudest, 2400),
}
TRAINING = {"train_data": "train"}

# The model, the data, the options, and the word errors that they give.
CELLS = [
    ("tri1", "loudest", {}, 110),
    ("sat", "loudest", {}, 131),
    ("sat", "loudest", {"fmllr": True}, 116),
    ("sat", "room", {}, 44),
    ("sat", "room", {"enhance": True, "denoise": False}, 32),
    ("tri1", "mild", {"method": "none", "fmllr": True}, 140),
    ("sat", "mild", {"method": "none", "fmllr": True}, 175),
    ("tri1", "changing", {}, 88),
    ("sat", "changing", {"fmllr": True}, 71),
    ("tri1", "padded", {}, 105),
    ("in_noise", "clean", {}, 13),
    ("in_noise", "mild", {}, 13),
    ("tri1", "loudest", {"method": "data-driven", **TRAINING}, 118),
    ("tri1", "loudest", {"method": "data-driven-both", **TRAINING}, 118),
    ("tri1", "loud", {"method": "pmc-lognormal"}, 41),
    ("tri1", "loud", {"method": "pmc-integration"}, 46),
    ("tri1", "loud", {"method": "pmc-sampled"}, 47),
    ("tri1", "loud", {"method": "fast-pmc"}, 70),
    ("tri1", "mild", {"method": "pmc-logadd"}, 104),
    ("tri1", "mild", {"method": "lagrange"}, 106),
    ("tri1", "mild", {"method": "jacobian"}, 145),
    ("tri1", "mild", {"method": "alpha-jacobian"}, 119),
    ("tri1", "mild", {"method": "dynamic-jacobian"}, 114),
    ("tri1", "mild", {"method": "shrink"}, 107),
]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Enters a recipe, and gives a function that makes one of its data sets on first use."""

    @cache
    def made(name):
        if name in MIXTURES:
            add_noise(Path("clean"), Path(name), MIXTURES[name])
        elif name in EDITS:
            mild, loudest = (sounds(made(part)) for part in ("mild", "loudest"))
            write_audio_dir(name, {key: EDITS[name](mild[key], loudest[key]) for key in mild})
        return name

    root = tmp_path_factory.mktemp("accuracy") / "recipe"
    copy_tree(FIXTURES, root)
    with inside(root):
        copy_tree(DELTAS, "tri1")
        Path("conf").mkdir()
        shutil.copyfile(CONFIG, "conf/mfcc.conf")
        shutil.copyfile("train/ali_tri1.gz", "tri1/ali.1.gz")
        write_clean_data(Path("clean"))
        copy_tree(DELTAS, "in_noise")
        adapt_data_dir("tri1", "noisy", "in_noise", per="global")
        yield made


def sounds(directory):
    return {key: soundfile.read(file)[0] for key, file in table(f"{directory}/wav.scp").items()}


def describe(value):
    return ",".join(f"{k}={v}" for k, v in value.items()) if isinstance(value, dict) else None


@pytest.mark.parametrize(("model", "name", "options", "errors"), CELLS, ids=describe)
def test_word_errors(model, name, options, errors, data):
    rate = decode_data_dir(model, data(name), search="compiled", **options).wer
    found = round(rate * WORDS / 100)
    assert found <= errors + TOLERANCE
    assert 0.01 * WORDS < found < 0.7 * WORDS, "the condition leaves no room to get better or worse"


def test_word_errors_after_the_denoiser(data):
    """The denoiser is slow, so it hears only the hardest of the four speakers."""
    spoken = {key: x for key, x in sounds(data("loudest")).items() if key.startswith("rms")}
    rate = decode_data_dir("tri1", write_audio_dir("one_speaker", spoken), enhance=True).wer
    assert round(rate * WORDS / 4 / 100) <= 56 + TOLERANCE  # 83 without the denoiser


def test_word_boundaries_in_noise(data):
    def boundaries(name, **options):
        found = align_data_dir("aligning/tri", data(name), lang="aligning/lang", **options)
        return np.array([word[1:] for one in found.utterances.values() for word in one.words])

    mean_ms = 1000 * np.abs(boundaries("loud") - boundaries("clean", method="none")).mean()
    assert mean_ms <= 48  # measured: 46.3
