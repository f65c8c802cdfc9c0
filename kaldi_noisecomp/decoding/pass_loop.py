"""This module holds the loop over a speaker's passes of decoding.

Each pass but the last only gives alignments, from which the next pass's transforms are estimated.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Protocol

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import fmllr as tuned
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.compensation.job.passes import Pass

from .options import PassOptions, TransformOptions
from .scoring.decodable import Decodable
from .search.options import SearchOptions
from .search.path import BestPath, Search
from .transforms.aligned_frames import Alignments
from .transforms.speaker_transforms import estimate_fmllr, estimate_mllr


class PassSearch(Protocol):
    """A pass search aligns one speaker's utterances in a given pass."""

    def __call__(self, scoring_pass: Pass, may_be_rough: bool = False) -> Alignments:
        """Search all of the speaker's utterances, more narrowly if it `may_be_rough`."""


@dataclass(frozen=True)
class SpeakerSearch:
    """This pass search decodes all of one speaker's utterances with a decoding graph."""

    speaker: EstimatedSpeaker
    search: Search
    options: SearchOptions

    def __call__(self, scoring_pass: Pass, may_be_rough: bool = False) -> Alignments:
        chosen = replace(self, options=self.options.narrowed()) if may_be_rough else self
        return self.alignments(chosen.best_paths(scoring_pass)[0])

    def best_paths(self, scoring_pass: Pass) -> tuple[dict[str, BestPath], float]:
        """Return each utterance's best path in a pass, and the search's own processor time."""
        decodable = Decodable(self.speaker, scoring_pass, against_grammar=True)
        started = time.process_time()
        keys = self.speaker.stored.progress.sweep(self.speaker.lengths)
        paths = {key: decodable.best_path(key, self.search, self.options) for key in keys}
        return paths, time.process_time() - started - decodable.adapting_seconds

    def alignments(self, paths: dict[str, BestPath]) -> Alignments:
        transitions = self.speaker.fmllr_pass.system.model.transitions
        assert transitions is not None
        return {key: transitions.pdfs[path.transition_ids] for key, path in paths.items()}


@dataclass(frozen=True)
class PassLoop:
    """A pass loop alternates searching a speaker with estimating its fMLLR and MLLR transforms.

    Attributes:
        fmllr_rounds: How often fMLLR is estimated, each time from a new search; 0 for no fMLLR.
    """

    options: TransformOptions
    fmllr_rounds: int
    with_mllr: bool = False

    @classmethod
    def for_decoding(cls, options: PassOptions, adapts: bool, has_graph: bool = True) -> PassLoop:
        """Make the loop that the options ask for. Without a graph, fMLLR is estimated only once."""
        usual = tuned.PASSES if adapts else tuned.UNADAPTED_PASSES
        rounds = (options.fmllr_passes or usual) if has_graph else 1
        return cls(options, rounds * options.fmllr, options.mllr)

    def last_pass(
        self, speaker: EstimatedSpeaker, search: PassSearch, fmllr: Array | None = None
    ) -> Pass:
        """Run all passes before the last, and return the last one with its transforms.

        A given `fmllr` is kept as it is.
        """
        if fmllr is None and self.fmllr_rounds:
            alignments = search(speaker.first_pass, may_be_rough=True)
            fmllr, _ = self.refined_fmllr(speaker, search, alignments)
        mllr = None
        if self.with_mllr:
            mllr = estimate_mllr(speaker, search(speaker.pass_through(fmllr)), self.options, fmllr)
        return speaker.pass_through(fmllr, mllr)

    def refined_fmllr(
        self,
        speaker: EstimatedSpeaker,
        search: PassSearch,
        alignments: Alignments,
        fmllr: Array | None = None,
    ) -> tuple[Array | None, Alignments]:
        """Run the rounds of fMLLR, starting from `alignments` that were made with `fmllr`.

        The result is the final transform and the alignments that it was estimated from.
        """
        fmllr = estimate_fmllr(speaker, alignments, self.options, fmllr)
        for _ in range(self.fmllr_rounds - 1):
            if fmllr is None:
                break
            alignments = search(speaker.pass_through(fmllr))
            fmllr = estimate_fmllr(speaker, alignments, self.options, fmllr)
        return fmllr, alignments
