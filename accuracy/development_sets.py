"""This module makes the development sets, on which constants are tuned.

They share no speaker and no stretch of noise with a test set. Each is a data directory of audio and
features under `exp/development/<system>/data`.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.signal import resample_poly

from kaldi_noisecomp import align_data_dir
from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.experiments.mixing import add_noise
from kaldi_noisecomp.experiments.options import MixingOptions

from .materials import DEVELOPMENT_SETS, SHARED, copy_tables, inside, write_features
from .retraining import retrain

_RATE, _SEED = 16_000, 7
_NOISES = DEVELOPMENT_SETS / "noise"
_AN4_SPEAKERS, _SPEEDS = 24, (0.9, 0.94, 1.06, 1.1)
_LIBRI_SPEAKERS, _SECONDS_EACH = 10, 55

# A condition is the options of add-noise: the noise, the SNR and the room.
_AN4_CONDITIONS = {
    "clean": ("none", "0", ""),
    "white_20": ("white", "20", ""),
    "pink_10": ("pink", "10", ""),
    "cafe_20": ("cafe", "20", ""),
    "cafe_10": ("cafe", "10", ""),
    "street_15": ("street", "15", ""),
    "rail_5": ("rail", "5", ""),
    "rain_10": ("rain", "10", ""),
    "changing_10": ("changing", "10", ""),
    "mixed": ("cafe,street,rail,rain", "5,10,20", ""),
}
_LIBRI_CONDITIONS = {
    "clean": ("none", "0", ""),
    "cafe_10": ("cafe", "10", ""),
    "rain_10": ("rain", "10", ""),
    "babble_10": ("babble", "10", ""),
    "music_10": ("music", "10", ""),
    "changing_10": ("changing", "10", ""),
    "changing_5": ("changing", "5", ""),
    "mixed": ("cafe,street,rail,rain", "5,10,20", ""),
    "room": ("none", "0", "0.5"),
    "hall_15": ("cafe", "15", "0.8"),
}
_NOISY_TRAINING = {
    "tri1_in_street": ("street", "10", ""),
    "tri1_in_pink": ("pink", "15", ""),
    "tri1_in_many": ("cafe,street,rail,rain", "5,10,15,20", ""),
}


class _Utterance(NamedTuple):
    key: str
    speaker: str
    words: str
    samples: Array


def make_development_sets(librispeech: Path | None) -> None:
    """Make all development sets anew. Without LibriSpeech's dev-clean, make only AN4's."""
    if librispeech and not any(librispeech.glob("*/*/*.trans.txt")):
        raise SystemExit(f"{librispeech} is not LibriSpeech's dev-clean: it has no transcripts.")
    librispeech = librispeech and librispeech.resolve()
    shutil.rmtree(DEVELOPMENT_SETS, ignore_errors=True)
    _write_noises()
    with inside(SHARED / "an4"):
        _write_sets("an4", _an4_speech(), _AN4_CONDITIONS)
        _train_in_noise()
    if librispeech:
        with inside(SHARED / "libri"):
            _write_libri_sets(librispeech)


def _write_noises() -> None:
    """Write the recorded noises backward and at another speed, and one that changes among them."""
    files = [*sorted(SHARED.glob("corpora/noise/*.wav")), SHARED / "libri/noise/music.flac"]
    noises = {file.stem: _at_speed(soundfile.read(file)[0][::-1], 0.85) for file in files}
    random, sources, parts = np.random.default_rng(_SEED), list(noises.values()), []
    for _ in range(40):
        source = _at_speed(sources[random.integers(len(sources))], random.uniform(0.6, 1.5))
        start, length = random.integers(len(source)), int(random.uniform(1.5, 5) * _RATE)
        part = source.take(np.arange(start, start + length), mode="wrap")
        parts.append(part / part.std() * 10 ** (random.uniform(-15, 0) / 20))
    for name, samples in (noises | {"changing": np.concatenate(parts)}).items():
        _write_audio(_NOISES / f"{name}.wav", samples / np.abs(samples).max())


def _an4_speech() -> Iterator[_Utterance]:
    """Yield some of AN4's training speakers at other speeds, as it has no spare speakers."""
    audio, text = (_table(Path("data/train", name)) for name in ("wav.scp", "text"))
    speakers = _table(Path("data/train/spk2utt"))
    for number, speaker in enumerate(list(speakers)[:: len(speakers) // _AN4_SPEAKERS]):
        for key in speakers[speaker].split():
            samples = _at_speed(soundfile.read(audio[key])[0], _SPEEDS[number % len(_SPEEDS)])
            yield _Utterance(key, speaker, text[key], samples)


def _train_in_noise() -> None:
    """Retrain AN4's tri1 in each of the noisy training conditions."""
    config = Path("conf/mfcc.conf")
    for name, condition in _NOISY_TRAINING.items():
        noisy, out = DEVELOPMENT_SETS / "an4/train", DEVELOPMENT_SETS / "an4/exp" / name
        _mix(Path("data/train"), noisy, condition)
        retrain(Path("exp/tri1"), Path("data/train"), config, noisy, config, out)
        shutil.rmtree(noisy)


def _write_libri_sets(corpus: Path) -> None:
    """Write the sets of untested LibriSpeech speakers, their babble and a clean alignment."""
    tested = {key.split("-")[0] for key in _table(Path("data/test_clean/text"))}
    others = [path for path in sorted(corpus.glob("[0-9]*")) if path.name not in tested]
    vocabulary = set(_table(Path("exp/tri3b/graph/words.txt")))
    speech = [list(_best_covered(path, vocabulary)) for path in others[: _LIBRI_SPEAKERS + 6]]
    voices = [
        np.concatenate([one.samples for one in spoken]) for spoken in speech[_LIBRI_SPEAKERS:]
    ]
    babble = np.sum([voice[: min(map(len, voices))] / voice.std() for voice in voices], axis=0)
    _write_audio(_NOISES / "babble.wav", babble / np.abs(babble).max())
    _write_sets(
        "libri", (one for spoken in speech[:_LIBRI_SPEAKERS] for one in spoken), _LIBRI_CONDITIONS
    )
    clean, aligned = DEVELOPMENT_SETS / "libri/data/dev_clean", DEVELOPMENT_SETS / "libri/ali"
    align_data_dir("exp/tri3b", clean, aligned, lang="data/lang", method="none", textgrids=False)
    copy_tables(aligned, clean, ["phones.ctm", "words.ctm"])


def _best_covered(speaker: Path, vocabulary: set[str]) -> Iterator[_Utterance]:
    """Yield about a minute of a speaker: the utterances with the least share of unknown words."""
    lines = [
        (np.mean([word not in vocabulary for word in words.split()]), key, words, file.parent)
        for file in sorted(speaker.glob("*/*.trans.txt"))
        for key, words in _table(file).items()
    ]
    seconds = 0.0
    for _, key, words, folder in sorted(lines):
        if seconds < _SECONDS_EACH:
            samples = soundfile.read(folder / f"{key}.flac")[0]
            seconds += len(samples) / _RATE
            yield _Utterance(key, speaker.name, words, samples)


def _write_sets(
    system: str, speech: Iterable[_Utterance], conditions: dict[str, tuple[str, str, str]]
) -> None:
    """Write the speech as a data directory, and then a copy of it in each condition."""
    source, tables = DEVELOPMENT_SETS / system / "speech", ["", "", ""]
    for key, speaker, words, samples in sorted(speech, key=lambda one: one.key):
        _write_audio(source / f"{key}.wav", samples)
        values = (source / f"{key}.wav", speaker, words)
        tables = [f"{table}{key} {value}\n" for table, value in zip(tables, values, strict=True)]
    for name, table in zip(("wav.scp", "utt2spk", "text"), tables, strict=True):
        (source / name).write_text(table)
    for name, condition in conditions.items():
        out = DEVELOPMENT_SETS / system / f"data/dev_{name}"
        print(f"making {out}", flush=True)
        _mix(source, out, condition)
        write_features(out, Path("conf/mfcc.conf"))
        # The models with other features compute theirs from the audio.
        copy_tables(out, Path(f"{out}_audio"), ("wav.scp", "utt2spk", "text"))


def _mix(source: Path, out: Path, condition: tuple[str, str, str]) -> None:
    """Write a copy of a data directory with the noise, SNR and room of `condition`."""
    names, snr, room = condition
    files = (_NOISES / f"{name}.wav" for name in names.split(","))
    noise = ",".join(str(file) if file.exists() else file.stem for file in files)
    add_noise(source, out, MixingOptions(noise, snr, room, seed=_SEED))


def _at_speed(samples: Array, speed: float) -> Array:
    return np.asarray(resample_poly(samples, 50, round(50 * speed)))


def _write_audio(path: Path, samples: Array) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples.clip(-1, 0.9999), _RATE, "PCM_16")


def _table(path: Path) -> dict[str, str]:
    return {key: " ".join(rest) for key, *rest in map(str.split, path.read_text().splitlines())}
