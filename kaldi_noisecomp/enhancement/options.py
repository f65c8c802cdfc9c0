"""Options for cleaning audio. Free of NumPy, so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass

from ..settings import Settings, setting

ENHANCEMENT_FILE = "spk2enhancement"
"""In a data directory that `enhance` wrote: what it found and did."""

_DECISIONS = ("auto", "true", "false")


@dataclass(frozen=True)
class EnhanceOptions(Settings):
    denoise: str = setting(
        "auto", "take out noise with RNNoise; auto decides for each speaker", choices=_DECISIONS
    )
    dereverb: str = setting(
        "auto", "take out reverberation; auto decides for each speaker", choices=_DECISIONS
    )
    mix_back: float = setting(
        0.35, "share of the denoiser's input that is mixed into its output", low=0, high=1
    )


@dataclass(frozen=True)
class EnhanceFirstOptions(EnhanceOptions):
    """For the commands that can clean their data on the way."""

    enhance: bool = setting(False, "clean the audio of wav.scp first, as 'enhance' does")
