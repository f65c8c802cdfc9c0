"""This module defines the options for cleaning audio, without NumPy so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_noisecomp.base.settings import Settings, setting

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

    @property
    def given_in_vain(self) -> list[str]:
        """List the options that ask for some cleaning although `enhance` is off."""
        asks = {
            "denoise": self.denoise == "true",
            "dereverb": self.dereverb == "true",
            "mix-back": self.mix_back != EnhanceOptions.mix_back,
        }
        return [name for name, is_asked in asks.items() if is_asked and not self.enhance]
