"""This module defines the options of the passes. It avoids NumPy, so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import Settings, setting
from kaldi_noisecomp.compensation.config import LiveChoice
from kaldi_noisecomp.io.files.text import fields

from .search.options import SearchOptions


@dataclass(frozen=True)
class TransformOptions(Settings):
    """These options control how fMLLR and MLLR transforms are estimated."""

    silence_weight: float = setting(
        -1.0,
        "weight of silence frames for fMLLR; -1 for up to 1 if compensated, or else 0.01",
        low=-1,
        high=1,
    )
    min_count: float = setting(
        500.0, "weighted frames below which no transform is estimated", low=0
    )
    fmllr_update_type: str = setting(
        "full",
        "which part of the transform to estimate",
        choices=("full", "diag", "offset", "none"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if -1 < self.silence_weight < 0:
            raise NoiseCompError(
                f"--silence-weight is {self.silence_weight:g}; write 0 to 1, or -1."
            )

    @property
    def clean_silence_weight(self) -> float:
        """Return the silence weight for fMLLR against the clean model.

        It is small by default, because that model's pauses are not those of the data.
        """
        return 0.01 if self.silence_weight < 0 else self.silence_weight

    def weight_of_silence(self, speech: float, silence: float, is_compensated: bool) -> float:
        """Return the silence weight for fMLLR from so many frames of speech and of silence.

        Compensated pauses fit already. Counting them keeps the transform from moving the noise.
        """
        if is_compensated and self.silence_weight < 0:
            return min(1, speech / max(silence, 1))
        return self.clean_silence_weight


@dataclass(frozen=True)
class PassOptions(TransformOptions, SearchOptions):
    """These options choose the passes over a speaker, beside their search and transforms."""

    fmllr: bool = setting(False, "estimate fMLLR per speaker against the compensated model")
    fmllr_passes: int = setting(
        0,
        "times to estimate fMLLR and decode again; 0 for 2, or 4 with --method none",
        low=0,
        high=20,
    )
    mllr: bool = setting(False, "end with unsupervised MLLR of the means, per speaker")


@dataclass(frozen=True)
class EndpointOptions(Settings):
    """These options say when a live stream's utterance ends."""

    end_pause: float = setting(
        0.5,
        "live: seconds of a pause that end an utterance, or up to 4 times that",
        low=0.05,
        high=60,
    )
    longest_utterance: float = setting(
        20.0, "live: seconds after which the slightest pause ends an utterance", low=1, high=600
    )


@dataclass(frozen=True)
class LiveOptions(EndpointOptions, TransformOptions, SearchOptions):
    """These options control a live stream's search, transform and utterances."""

    fmllr: bool = setting(True, "estimate fMLLR between utterances; off with --method none")


@dataclass(frozen=True)
class DecodeOptions(EndpointOptions, LiveChoice, PassOptions):
    """These options add live streams, and the scoring and times of words, to the passes'."""

    ctm: bool = setting(True, "write words.ctm, with each word's times and confidence")
    ignore_words: str = setting(
        "", "tokens that scoring leaves out on both sides, such as '<NOISE>,<UNK>'"
    )

    @property
    def ignored(self) -> set[str]:
        return set(fields(self.ignore_words.replace(",", " ")))
