"""Paths and helpers that several test files use."""

import re
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import soundfile
from praatio import textgrid
from scipy.signal import lfilter

from kaldi_noisecomp import Adapter, read_matrices, read_model, write_matrices
from kaldi_noisecomp.compensation.methods.registry import METHODS
from kaldi_noisecomp.experiments.demo.experiment import DATA
from kaldi_noisecomp.experiments.mixing import add_noise
from kaldi_noisecomp.experiments.options import MixingOptions
from kaldi_noisecomp.io.files.record import RECORD

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests/fixtures"
SHARED = ROOT.parent / "shared"
DELTAS, SAT, CONFIG = DATA / "model", FIXTURES / "sat", DATA / "mfcc.conf"
PROGRAM = [sys.executable, "-m", "kaldi_noisecomp"]
ADAPTING = [name for name in METHODS if name != "none"]


def code_blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


RESEARCH_EXAMPLE = code_blocks("docs/research.md", "python")[0]


def copy_tree(source, target):
    shutil.copytree(source, target, copy_function=shutil.copyfile)


def matrices(rspecifier):
    return dict(read_matrices(str(rspecifier)))


def only_matrix(path):
    (matrix,) = matrices(f"ark:{path}").values()
    return matrix


def word_error_rate(decode_dir):
    return float(Path(decode_dir, "wer").read_text().split()[1])


def write_data_dir(path, utterances, speaker_of=lambda key: key.split("-")[0]):
    write_matrices(f"ark,scp:{path}/feats.ark,{path}/feats.scp", utterances.items())
    Path(path, "utt2spk").write_text("".join(f"{key} {speaker_of(key)}\n" for key in utterances))
    return path


def edit(path, change):
    Path(path).write_bytes(change(Path(path).read_bytes()))


def tree(path):
    """The files under a folder, but for the records of what was written."""
    files = (file for file in Path(path).rglob("*") if file.is_file() and file.name != RECORD)
    return {str(file.relative_to(path)): file.read_bytes() for file in files}


def sound_models(directory):
    """Every model there. Reading one checks that it is finite, with positive variances."""
    models = {path.stem: read_model(path) for path in Path(directory).glob("*.mdl")}
    assert models and all(np.isfinite(model._stored.gconsts).all() for model in models.values())
    return models


@contextmanager
def inside(path):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(path)
        yield


def adapter_for(model_dir, method, **options):
    """An `Adapter`, with the fixtures' training frames where the method needs them."""
    if METHODS[method].needs_training_frames:
        name = "sat" if model_dir.front_end.projection else "tri1"
        options |= {"train_data": "train", "train_ali": f"ark:train/ali_{name}.gz"}
    with inside(FIXTURES):
        return Adapter(model_dir, method, **options)


def demo_speech(speaker="m3", count=18):
    """Clean recordings at 8 kHz by key, with a full scale of 1."""
    files = sorted((DATA / "audio").glob(f"{speaker}-*.flac"))[:count]
    return {file.stem: soundfile.read(file)[0] for file in files}


def write_audio_dir(path, sounds, rate=8000):
    """A data directory of `sounds`, with the demo's transcripts of those keys."""
    Path(path, "wav").mkdir(parents=True)
    for key, samples in sounds.items():
        soundfile.write(Path(path, "wav", f"{key}.wav"), samples, rate, "PCM_16")
    said = [
        line for line in (DATA / "text").read_text().splitlines(True) if line.split()[0] in sounds
    ]
    Path(path, "text").write_text("".join(said))
    Path(path, "wav.scp").write_text("".join(f"{k} {path}/wav/{k}.wav\n" for k in sounds))
    Path(path, "utt2spk").write_text("".join(f"{k} {k.split('-')[0]}\n" for k in sounds))
    return path


def write_corpus(path="corpus", speakers=("f3", "m3"), count=2, suffix=".flac"):
    """A plain folder with `<speaker>/take<n>` and their transcripts."""
    text = table(DATA / "text")
    for speaker in speakers:
        Path(path, speaker).mkdir(parents=True)
        for number, (key, samples) in enumerate(demo_speech(speaker, count).items()):
            soundfile.write(Path(path, speaker, f"take{number}{suffix}"), samples, 8000)
            Path(path, speaker, f"take{number}.lab").write_text(text[key])
    return path


def noise(length, level, seed, pole=0.0):
    coloured = lfilter([1], [1, -pole], np.random.default_rng(seed).standard_normal(length))
    return level * coloured / coloured.std()


def changing(speech):
    """Faint rumble, and from the middle of each utterance loud hiss."""
    mixed = {}
    for seed, (key, samples) in enumerate(speech.items()):
        half, level = len(samples) // 2, samples.std()
        parts = noise(half, level / 20, seed, 0.9), noise(len(samples) - half, level / 2, seed)
        mixed[key] = samples + np.concatenate(parts)
    return mixed


def in_a_room(root, sounds):
    add_noise(
        write_audio_dir(root / "dry", sounds), root / "room", MixingOptions("none", room="0.8")
    )
    return root / "room"


def tiers(path):
    return {tier.name: tier.entries for tier in textgrid.openTextgrid(path, False).tiers}


def rows(path):
    return [line.split() for line in Path(path).read_text().splitlines()]


def table(path):
    return dict(line.split(None, 1) for line in Path(path).read_text().splitlines())
