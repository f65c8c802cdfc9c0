"""This module writes copies of Emo-DB with other voices, channels, noises and rooms."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.experiments.room_simulation import in_room, simulated_room
from kaldi_noisecomp.io.audio.samples import resample

from .materials import SHARED

CORPUS = SHARED / "emodb"
_RATE = 16_000
_NOISE_SECONDS = 40
_SPEEDS = (0.8, 0.85, 0.9, 0.95, 1.0, 1.1)  # most speech is slower and lower than these actors'


class Condition(NamedTuple):
    """A condition has the ranges from which each speaker's SNR and reverberation time are drawn.

    If it `is_varied`, each speaker also gets another speed and another channel.
    """

    is_varied: bool = False
    snrs: tuple[float, float] | None = None
    rooms: tuple[float, float] | None = None


def labelled_phones() -> dict[str, Array]:
    """Return the start and the end of each utterance's phones, (phones, 2)."""
    phones = defaultdict(list)
    for key, _, start, length, _ in map(
        str.split, (CORPUS / "phones.ctm").read_text().splitlines()
    ):
        phones[key].append((float(start), float(start) + float(length)))
    return {key: np.array(spans) for key, spans in phones.items()}


def write_copy(out: Path, condition: Condition, seed: int) -> dict[str, float]:
    """Write the corpus as a plain folder, and return the speed of each utterance."""
    rng, speeds = np.random.default_rng(seed), {}
    text = dict(line.split(None, 1) for line in (CORPUS / "text").read_text().splitlines())
    sounds = {key: soundfile.read(CORPUS / f"audio/{key}.flac")[0] for key in text}
    speakers = dict(map(str.split, (CORPUS / "utt2spk").read_text().splitlines()))
    for speaker in sorted(set(speakers.values())):
        (out / speaker).mkdir(parents=True)
        speed = float(rng.choice(_SPEEDS)) if condition.is_varied else 1
        channel = _channel(rng) if condition.is_varied else np.ones(1)
        room = condition.rooms and [simulated_room(rng.uniform(*condition.rooms), _RATE, seed)]
        noise = _noise([sounds[key] for key in sounds if speakers[key] != speaker], rng)
        noise *= 10 ** (-rng.uniform(*condition.snrs) / 20) if condition.snrs else 0
        for key in (key for key in sounds if speakers[key] == speaker):
            sound = resample(sounds[key], round(speed * _RATE), _RATE)
            sound = in_room(sound, room[0]) if room else sound
            sound = sound + sound.std() * np.roll(noise, rng.integers(len(noise)))[: len(sound)]
            sound = np.convolve(sound, channel, "same")
            soundfile.write(out / speaker / f"{key}.wav", 0.9 * sound / np.abs(sound).max(), _RATE)
            (out / speaker / f"{key}.lab").write_text(text[key])
            speeds[key] = speed
    return speeds


def _channel(rng: np.random.Generator) -> Array:
    """Return a filter without delay that colours the sound, and at times cuts it as a tape does."""
    from scipy.signal import firwin2

    hertz = np.array([0, 150, 400, 1000, 2000, 3400, 4200, 6000, _RATE / 2])
    gains = 10 ** (np.cumsum(rng.normal(0, 3, len(hertz))) / 20)
    gains[hertz > rng.choice([3500, 5000, _RATE], p=[0.1, 0.1, 0.8])] = 1e-3
    return np.asarray(firwin2(65, hertz, gains, fs=_RATE))


def _noise(others: list[Array], rng: np.random.Generator) -> Array:
    """Return babble, coloured noise or both, of unit power, which may swell and have clicks."""
    length = _NOISE_SECONDS * _RATE
    spectrum = np.fft.rfft(rng.standard_normal(length))
    steady = np.fft.irfft(spectrum / (1 + np.linspace(0, 40, len(spectrum))) ** rng.uniform(0, 1.3))
    steady *= 1 + rng.choice([0, 8]) * np.repeat(rng.random(length // 80) < 0.01, 80)
    babble = sum(
        np.resize(np.concatenate([others[n] for n in rng.choice(len(others), 20)]), length)
        for _ in range(rng.integers(4, 10))
    )
    share = rng.choice([0, 0.5, 1])
    noise = share * babble / np.std(babble) + (1 - share) * steady / steady.std()
    swell = rng.normal(0, rng.choice([0, 0.4]), _NOISE_SECONDS)
    noise *= np.exp(np.interp(np.arange(length) / _RATE, np.arange(_NOISE_SECONDS), swell))
    return np.asarray(noise / noise.std())
