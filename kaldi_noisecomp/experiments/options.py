"""This module defines the options for adding noise, without NumPy so that `--help` is quick."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import Settings, setting

POWER_SLOPES = {"white": 0, "pink": 1, "brown": 2}
"""The power of each synthetic noise falls as 1 / frequency to this exponent."""


@dataclass(frozen=True)
class MixingOptions(Settings):
    """These options describe the room, noise and channel to apply to clean audio."""

    noise: str = setting(
        "white",
        "an audio file, or white, pink, brown or none; with several, each utterance draws one",
    )
    snr: str = setting("10", "dB, by whole-utterance power; with several, each utterance draws one")
    room: str = setting(
        "",
        "first put the speech in a room: an impulse response, or a reverberation time in seconds",
    )
    band: str = setting("", "then pass speech and noise through a band, such as 300-3400")
    impulse_response: str = setting("", "or through the filter in this audio file")
    channel_gain: float = setting(1.0, "then multiply the amplitude by this", low=1e-6, high=1e6)
    channel: int = setting(
        -1, "of recordings with several; -1 for that of segments or mfcc.conf", low=-1, high=1000
    )
    seed: int = setting(0, "seed of the draws", low=0, high=2**32)

    @property
    def noises(self) -> list[str]:
        """Return the noises that `--noise` lists. An existing file's name may contain commas."""
        return [self.noise] if os.path.exists(self.noise) else self.noise.split(",")

    @property
    def snrs(self) -> list[float]:
        try:
            snrs = [float(word) for word in self.snr.split(",")]
        except ValueError:
            snrs = [math.nan]
        if not all(abs(snr) <= 200 for snr in snrs):
            raise NoiseCompError(f"--snr is '{self.snr}'; write numbers of dB, such as 10 or 5,20.")
        return snrs

    @property
    def files(self) -> list[str]:
        """Return the audio files that the options name: noises and impulse responses."""
        names = [name for name in self.noises if not (name in POWER_SLOPES or is_no_noise(name))]
        room = "" if self.reverberation_time else self.room
        return names + list(filter(None, [self.impulse_response, room]))

    @property
    def reverberation_time(self) -> float | None:
        """Return the seconds that `--room` gives for a simulated room, or None if it gives none."""
        if not re.fullmatch(r"-?[0-9]*\.?[0-9]+", self.room) or os.path.exists(self.room):
            return None
        if not 0.05 <= float(self.room) <= 5:
            raise NoiseCompError(f"--room is {self.room}; write 0.05 to 5 seconds, or a file.")
        return float(self.room)


def is_no_noise(name: str) -> bool:
    """Return whether `name` asks for no noise: it is "none", and no file has that name."""
    return name == "none" and not os.path.isfile(name)
