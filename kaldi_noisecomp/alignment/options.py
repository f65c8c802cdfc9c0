"""Options of forced alignment. Free of NumPy, so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..config import TrackingOptions
from ..constants import alignment as tuned
from ..errors import NoiseCompError
from ..recognition.options import TransformOptions
from ..search.options import SearchChoice
from ..settings import setting


@dataclass(frozen=True)
class AlignTrackingOptions(TrackingOptions):
    """With the words known, slight changes of the noise move no boundary, and only cost time."""

    follows_slight_changes: ClassVar[bool] = False


@dataclass(frozen=True)
class AlignOptions(TransformOptions, SearchChoice):
    fmllr: bool = setting(False, "estimate fMLLR per speaker, and align again")
    silence_weight: float = setting(0.0, "weight of silence frames for fMLLR", low=-1, high=1)
    boost_silence: float = setting(1.0, "factor on the likelihood of pauses", low=1e-6, high=1e6)
    beam: float = setting(10.0, "search beam", low=0.01, high=1e6)
    retry_beam: float = setting(
        -1.0, "beam of a second try; 0 for none, -1 for 4, 16 and 64 times --beam", low=-1, high=1e9
    )
    careful: bool = setting(False, "notice a path that ends its words too soon, as Kaldi's does")
    acoustic_scale: float = setting(0.1, "scale of the log-likelihoods", low=1e-6, high=100)
    transition_scale: float = setting(1.0, "scale of the transitions' costs", low=0, high=100)
    self_loop_scale: float = setting(0.1, "scale of the self-loops' costs", low=0, high=100)
    # Both help to choose words, but stretch phones into the pauses.
    warp: bool = setting(False, "fit a linear map of the speaker's cepstrum too, for vts")
    steady_babble: bool = setting(False, "narrow the phones in noise like speech, for vts")
    exact_words: bool = setting(
        False, "look words up as they stand, as Kaldi does: no other case, no punctuation dropped"
    )
    textgrids: bool = setting(True, "write a Praat TextGrid for each recording")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.retry_beam not in (0, -1) and self.retry_beam <= self.beam:
            raise NoiseCompError(
                f"--retry-beam {self.retry_beam:g} is no wider than --beam {self.beam:g}. "
                "Raise it, or write 0 for no second try."
            )

    @property
    def beams(self) -> list[float]:
        if self.retry_beam < 0:
            return [self.beam, *(factor * self.beam for factor in tuned.RETRY_FACTORS)]
        return [self.beam, self.retry_beam] if self.retry_beam else [self.beam]
