"""This module holds the options of `align`. It imports no NumPy, so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import Settings, dashed, setting
from kaldi_noisecomp.compensation.config import TrackingOptions
from kaldi_noisecomp.decoding.options import TransformOptions
from kaldi_noisecomp.decoding.search.options import SearchChoice


@dataclass(frozen=True)
class AlignTrackingOptions(TrackingOptions):
    """Aligning follows only clear changes of noise, as slight ones move no boundary."""

    follows_slight_changes: ClassVar[bool] = False


@dataclass(frozen=True)
class SpellingOptions(Settings):
    """These options say how the words of a transcript are looked up."""

    exact_words: bool = setting(
        False, "look words up as they stand, as Kaldi does: no other case, no punctuation dropped"
    )
    language: str = setting(
        "", "that in which numbers in digits are read, such as de; by default the dictionary's"
    )


@dataclass(frozen=True)
class LayoutOptions(Settings):
    """These options say which files each recording gets, and change no alignment."""

    textgrids: bool = setting(True, "write a Praat TextGrid for each recording")
    layout: str = setting(
        "own",
        "mfa writes TextGrids as MFA does: words in lower case and phones, with blank pauses",
        choices=("own", "mfa"),
    )
    output_format: str = setting(
        "long_textgrid",
        "the form of each TextGrid, or MFA's json or csv in its place",
        choices=("long_textgrid", "short_textgrid", "json", "csv"),
    )
    include_original_text: bool = setting(False, "add a tier with the text of each utterance")
    subtitles: str = setting(
        "auto",
        "write subtitles with our times; auto does where they were the transcript",
        choices=("auto", "srt", "vtt", "both", "none"),
    )


@dataclass(frozen=True)
class AlignOptions(TransformOptions, SearchChoice, SpellingOptions, LayoutOptions):
    """AlignOptions holds the options that `align` has beside those of adaptation."""

    kaldi_graph: str = setting(
        "auto",
        "align as Kaldi does, every word and nothing else; auto is true only with --method none",
        choices=("auto", "true", "false"),
    )
    fmllr: str = setting(
        "auto",
        "estimate fMLLR per speaker, and align again; true also writes it, and auto is off only "
        "with --method none",
        choices=("auto", "true", "false"),
        is_flag=True,
    )
    guess_words: str = setting(
        "auto",
        "guess how unknown words and numbers sound; auto is off only with Kaldi's graph",
        choices=("auto", "true", "false"),
        is_flag=True,
    )
    refine_boundaries: str = setting(
        "auto",
        "move boundaries to where the audio changes; auto is off only with Kaldi's graph",
        choices=("auto", "true", "false"),
        is_flag=True,
    )
    silence_weight: float = setting(0.0, "weight of silence frames for fMLLR", low=-1, high=1)
    boost_silence: float = setting(1.0, "factor on the likelihood of pauses", low=1e-6, high=1e6)
    beam: float = setting(10.0, "search beam, with Kaldi's graph", low=0.01, high=1e6)
    retry_beam: float = setting(
        -1.0, "beam of a second try; 0 for none, -1 for 4, 16 and 64 times --beam", low=-1, high=1e9
    )
    careful: bool = setting(False, "notice a path that ends its words too soon, as Kaldi's does")
    acoustic_scale: float = setting(0.1, "scale of the log-likelihoods", low=1e-6, high=100)
    transition_scale: float = setting(1.0, "scale of the transitions' costs", low=0, high=100)
    self_loop_scale: float = setting(0.1, "scale of the self-loops' costs", low=0, high=100)
    # It helps to choose words, but stretches phones into the pauses.
    warp: bool = setting(False, "fit a linear map of the speaker's cepstrum too, for vts")
    review: bool = setting(False, "write review/index.html, a page to see and hear the result")
    review_unadapted: bool = setting(
        True, "for that page, also align as --method none does, which is slow on long recordings"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.retry_beam not in (0, -1) and self.retry_beam <= self.beam:
            raise NoiseCompError(
                f"--retry-beam {self.retry_beam:g} is no wider than --beam {self.beam:g}. "
                "Raise it, or write 0 for no second try."
            )

    def keeps_kaldi_graph(self, adapts: bool) -> bool:
        """Decide on the graph. A run that adapts nothing is the baseline, and so is Kaldi's."""
        return self.kaldi_graph == "true" or (self.kaldi_graph == "auto" and not adapts)

    def uses_fmllr(self, adapts: bool) -> bool:
        """Decide on fMLLR. A run that adapts nothing is the baseline, and so has none."""
        return self.fmllr == "true" or (self.fmllr == "auto" and adapts)

    def guesses(self, adapts: bool) -> bool:
        return self._is_on(self.guess_words, adapts)

    def refines(self, adapts: bool) -> bool:
        return self._is_on(self.refine_boundaries, adapts)

    def _is_on(self, choice: str, adapts: bool) -> bool:
        return choice == "true" or (choice == "auto" and not self.keeps_kaldi_graph(adapts))

    @property
    def given_for_kaldi_graph(self) -> list[str]:
        """List the flags that are not at their defaults, of those that only Kaldi's graph has."""
        names = ("beam", "retry_beam", "careful")
        changed = (name for name in names if getattr(self, name) != getattr(AlignOptions, name))
        return [f"--{dashed(name)}" for name in changed]

    @property
    def beams(self) -> list[float]:
        """List the beams to try in turn."""
        if self.retry_beam < 0:
            return [self.beam, *(factor * self.beam for factor in tuned.RETRY_FACTORS)]
        return [self.beam, self.retry_beam] if self.retry_beam else [self.beam]
