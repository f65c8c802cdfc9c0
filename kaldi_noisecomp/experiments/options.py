"""Options for mixing noise into audio. Free of NumPy, so that `--help` is quick."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass

from ..errors import NoiseCompError
from ..settings import Settings, setting

POWER_SLOPES = {"white": 0, "pink": 1, "brown": 2}
"""Of the noises that need no file: power falls as frequency to this."""


@dataclass(frozen=True)
class MixingOptions(Settings):
    noise: str = setting(
        "white", "an audio file, or white, pink or brown; with several, each utterance draws one"
    )
    snr: str = setting("10", "dB, by whole-utterance power; with several, each utterance draws one")
    band: str = setting("", "then pass speech and noise through a band, such as 300-3400")
    impulse_response: str = setting("", "or through the filter in this audio file")
    channel_gain: float = setting(1.0, "then multiply the amplitude by this", low=1e-6, high=1e6)
    channel: int = setting(
        -1, "of recordings with several; -1 for that of segments or mfcc.conf", low=-1, high=1000
    )
    seed: int = setting(0, "seed of the draws", low=0, high=2**32)

    @property
    def noises(self) -> list[str]:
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
        names = [name for name in self.noises if name not in POWER_SLOPES]
        return names + [self.impulse_response] * bool(self.impulse_response)
