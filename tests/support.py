"""Paths and helpers that several test files use."""

import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from kaldi_noisecomp import Adapter, read_matrices, read_model, write_matrices
from kaldi_noisecomp.experiments.demo import DATA
from kaldi_noisecomp.methods.registry import METHODS

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests/fixtures"
SHARED = ROOT.parent / "shared"
DELTAS, SAT, CONFIG = DATA / "model", FIXTURES / "sat", DATA / "mfcc.conf"
PROGRAM = [sys.executable, "-m", "kaldi_noisecomp"]
ADAPTING = [name for name in METHODS if name != "none"]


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
    return {str(p.relative_to(path)): p.read_bytes() for p in Path(path).rglob("*") if p.is_file()}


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
