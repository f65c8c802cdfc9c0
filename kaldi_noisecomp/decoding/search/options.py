"""This module defines the search's options. It imports no NumPy, so that `--help` is quick."""

from __future__ import annotations

from dataclasses import dataclass, replace

from kaldi_noisecomp.base.constants import fmllr as tuned
from kaldi_noisecomp.base.settings import Settings, setting

_MIN_ACTIVE = 200  # Kaldi's default; kaldi-decoder's is 20


@dataclass(frozen=True)
class SearchChoice(Settings):
    """This option chooses between kaldi-decoder and the compiled search."""

    search: str = setting(
        "auto",
        "the compiled search is faster but slow to load; auto takes it for long runs",
        choices=("auto", "library", "compiled"),
    )


@dataclass(frozen=True)
class SearchOptions(SearchChoice):
    """These options add the acoustic scale and the pruning limits to the choice of search."""

    acwt: float = setting(0.083333, "acoustic scale", low=1e-6, high=100)
    beam: float = setting(13.0, "search beam", low=0.01)
    max_active: int = setting(7000, "most active states", low=2, high=2**31 - 1)

    @property
    def min_active(self) -> int:
        return min(_MIN_ACTIVE, self.max_active - 1)

    def narrowed(self) -> SearchOptions:
        """Return tighter pruning options, for a first pass that only gives alignments.

        The beam and `max_active` shrink in the ratios of `steps/decode_fmllr.sh`.
        """
        active = max(
            min(self.max_active, 2 * _MIN_ACTIVE), int(self.max_active * tuned.FIRST_ACTIVE_SHARE)
        )
        return replace(self, beam=self.beam * tuned.FIRST_BEAM_SHARE, max_active=active)
