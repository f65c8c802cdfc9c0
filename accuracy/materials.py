"""This module locates the cells' models and data, and makes those that are not stored."""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fcntl import LOCK_EX, flock
from pathlib import Path

from kaldi_noisecomp import write_matrices
from kaldi_noisecomp.experiments.mixing import add_noise
from kaldi_noisecomp.experiments.options import MixingOptions
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.model.features.config import read_feature_config
from kaldi_noisecomp.model.features.extraction import features_of

from .figures import ROOT
from .overrides import VARIABLE
from .retraining import retrain

SHARED = ROOT.parent / "shared"
DEVELOPMENT_SETS = ROOT / "exp/development"
NEEDED = ("an4", "libri", "timit", "corpora", "tools", "mfa", "emodb", "field")

_AN4_NOISES = ("cafe", "street", "rail", "rain")
GROUPS = {
    "noisy": [f"{noise}_{snr}" for noise in _AN4_NOISES for snr in (20, 10, 5)],
    "10dB": [f"{noise}_10" for noise in _AN4_NOISES],
    "five": [f"{noise}_10" for noise in ("cafe", "rain", "babble", "music", "changing")],
    "hard": ["cafe_0", "babble_5", "rain_5", "changing_5", "hall"],
}


def sets_of(data: str) -> list[str]:
    """List the sets in a cell's `data`, which joins sets and groups of sets with commas."""
    return [name for part in data.split(",") for name in GROUPS.get(part, [part])]


@contextmanager
def inside(directory: Path) -> Iterator[None]:
    """Change the working directory for the length of the block."""
    before = Path.cwd()
    os.chdir(directory)
    try:
        yield
    finally:
        os.chdir(before)


@dataclass(frozen=True)
class Materials:
    """This class locates what one model's cells read, and makes what is missing, once.

    Attributes:
        system: `an4` or `libri`, a Kaldi working directory in `SHARED`, or else `mfa`.
        model: The name of a model directory of that system.
        scratch: The directory for anything that has to be made.
    """

    system: str
    model: str
    scratch: Path

    @property
    def root(self) -> Path:
        """Return the working directory, to which the stored tables' paths are relative."""
        return SHARED / self.system

    @property
    def config(self) -> Path:
        if self._is_filterbank:
            return self._once("fbank.conf", lambda path: path.write_text("--num-mel-bins=23\n"))
        return self.root / f"conf/mfcc{self._energy_suffix}.conf"

    @property
    def model_dir(self) -> Path:
        if self._is_filterbank:
            return self._once(self.model, self._train_on_filterbanks)
        stored = self.root / "exp" / self.model
        return stored if stored.is_dir() else self._development(f"exp/{self.model}")

    def search(self, name: str) -> tuple[Path, list[str]]:
        """Return the graph directory for a set, and the options of the search."""
        stored = self.root / "conf/search"
        options = (stored.read_text() if stored.exists() else "--acwt 0.066667 --beam 16").split()
        if (special := self.model_dir / f"graph_{name}").is_dir():
            return special, [*options, "--beam", "20"]
        return self.model_dir / "graph", options

    def data_dir(self, name: str, needs_audio: bool) -> Path:
        """Return a set's data directory for this model, making its audio if that is needed."""
        if name.startswith("dev_"):
            return self._development(f"data/{name}" + "_audio" * self._reads_other_features)
        stored = self.root / f"data/test_{name}{self._energy_suffix}"
        if self._is_filterbank:
            return self._once(f"fbank_{name}", lambda path: self._mix_an4(name, path))
        if needs_audio and not (stored / "wav.scp").exists():
            written = self._once(f"audio_{name}", lambda path: run_tool("libri-audio", path, name))
            return written / stored.name
        return stored

    def report(self, tool: str, *arguments: str) -> str:
        """Return what a measuring script prints. Cells that read the same report share one run."""
        key = repr((tool, arguments, os.environ.get(VARIABLE))).encode()
        name = f"report_{hashlib.sha256(key).hexdigest()}"
        return self._once(
            name, lambda path: path.write_text(run_tool(tool, *arguments))
        ).read_text()

    @property
    def _is_filterbank(self) -> bool:
        return self.model == "tri1_fbank"

    @property
    def _energy_suffix(self) -> str:
        return "_energy" * self.model.endswith("_energy")

    @property
    def _reads_other_features(self) -> bool:
        return self._is_filterbank or bool(self._energy_suffix)

    def _development(self, name: str) -> Path:
        """Return the path of something that `make development-sets` made, or exit if absent."""
        if not (path := DEVELOPMENT_SETS / self.system / name).is_dir():
            raise SystemExit(f"There is no {path}. Run 'make development-sets'.")
        return path

    def _once(self, name: str, make: Callable[[Path], object]) -> Path:
        """Return a file or directory in `scratch`, which one job makes while the others wait."""
        path = self.scratch / name
        with open(self.scratch / f"{name}.lock", "w") as lock:
            flock(lock, LOCK_EX)
            if not path.exists():
                make(path)
        return path

    def _train_on_filterbanks(self, out: Path) -> None:
        data, audio = self.root / "data/train", self.scratch / "train_audio"
        copy_tables(data, audio, ("wav.scp", "utt2spk"))
        retrain(self.root / "exp/tri1", data, self.root / "conf/mfcc.conf", audio, self.config, out)

    def _mix_an4(self, name: str, out: Path) -> None:
        """Write the audio of the AN4 test set `name`, such as `cafe_10`, by mixing it afresh."""
        noise, _, snr = name.partition("_")
        options = MixingOptions("none")
        if noise != "clean":
            options = MixingOptions(str(SHARED / f"corpora/noise/{noise}.wav"), snr)
        add_noise(self.root / "data/test_clean", out, options)
        (out / "conf/mfcc.conf").unlink(missing_ok=True)


def copy_tables(source: Path, out: Path, names: Iterable[str]) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for name in names:
        (out / name).write_bytes((source / name).read_bytes())


def write_features(data: Path, config: Path) -> None:
    """Add `feats.scp` to a data directory of audio."""
    features = read_feature_config(config)
    audio = read_data_dir(data, audio=True).audio
    matrices = ((key, features_of(span, features)) for key, span in audio.items())
    write_matrices(f"ark,scp:{data}/feats.ark,{data}/feats.scp", matrices)


def run_tool(name: str, *arguments: object) -> str:
    """Run one of the reference set-up's measuring scripts, and return what it prints."""
    command = [sys.executable, str(SHARED / "tools" / name), *map(str, arguments)]
    run = subprocess.run(command, capture_output=True, text=True)
    if run.returncode:
        raise RuntimeError(f"{name} failed: {run.stderr.strip()}")
    return run.stdout
