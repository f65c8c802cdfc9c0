"""This module defines the options for cleaning audio, without NumPy so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass

from ..settings import Settings, setting

ENHANCEMENT_FILE = "spk2enhancement"
"""The file in which `enhance` records what it measured and did for each speaker."""
UTTERANCE_ENHANCEMENT_FILE = "utt2enhancement"
"""The same for each utterance of a plain folder, where a speaker's recordings may differ."""

_DECISIONS = ("auto", "true", "false")


@dataclass(frozen=True)
class EnhanceOptions(Settings):
    """These options say whether to denoise and dereverberate audio, and how strongly to denoise."""

    denoise: str = setting(
        "auto", "take out noise with RNNoise; auto decides from the sound", choices=_DECISIONS
    )
    dereverb: str = setting(
        "auto", "take out reverberation; auto decides from the sound", choices=_DECISIONS
    )
    mix_back: float = setting(
        0.35, "share of the denoiser's input that is mixed into its output", low=0, high=1
    )


@dataclass(frozen=True)
class EnhanceFirstOptions(EnhanceOptions):
    """These options add `--enhance`, for the commands that can clean their audio before use."""

    enhance: bool = setting(False, "clean the audio of wav.scp first, as 'enhance' does")
