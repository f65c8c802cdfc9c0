"""Adapting and decoding a corpus in process."""

from __future__ import annotations

import logging
import time
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..io.text import fields
from ..pipeline.adaptation import Adaptation, Tally
from ..pipeline.compensator import Transforms
from ..pipeline.hearing import Hearing
from ..pipeline.parallel import ordered_map
from ..pipeline.progress import progress
from ..settings import setting
from .fmllr import TransformOptions
from .search import Graph, Hypothesis, SearchOptions
from .speaker_transforms import Alignments, estimate_fmllr, estimate_kaldi_fmllr, estimate_mllr

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PassOptions(TransformOptions, SearchOptions):
    fmllr: bool = setting(False, "estimate fMLLR per speaker against the compensated model")
    fmllr_passes: int = setting(
        0,
        "times to estimate fMLLR and decode again; 0 for 2, or 4 with --method none",
        low=0,
        high=20,
    )
    mllr: bool = setting(False, "end with unsupervised MLLR of the means, per speaker")


@dataclass(frozen=True)
class DecodeOptions(PassOptions):
    ignore_words: str = setting(
        "", "tokens that scoring leaves out on both sides, such as '<NOISE>,<UNK>'"
    )

    @property
    def ignored(self) -> set[str]:
        return set(fields(self.ignore_words.replace(",", " ")))


class FmllrPair(NamedTuple):
    """A speaker's transform in both kinds."""

    compensated: Array
    clean: Array
    """What Kaldi's steps expect."""


@dataclass
class Recognition:
    hypotheses: dict[str, Hypothesis] = field(default_factory=dict)
    transforms: dict[str, FmllrPair] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)
    adaptation_seconds: float = 0
    """Processor time for everything but reading features and the last search."""
    environments: list[Array] = field(default_factory=list)
    """Each speaker's mean noise and channel, before CMVN, (2, dim)."""

    @property
    def words(self) -> dict[str, list[str]]:
        return {key: found.words for key, found in self.hypotheses.items()}

    @property
    def incomplete(self) -> int:
        """Utterances whose best path reached no final state."""
        return sum(not found.is_complete for found in self.hypotheses.values())

    def add(self, other: Recognition) -> None:
        self.hypotheses |= other.hypotheses
        self.transforms |= other.transforms
        self.tally.utterances += other.tally.utterances
        self.tally.fallbacks += other.tally.fallbacks
        self.adaptation_seconds += other.adaptation_seconds
        self.environments += other.environments


class Recogniser:
    """The passes over a speaker. Without a graph it can only estimate from given alignments."""

    def __init__(self, adaptation: Adaptation, graph: Graph | None, options: PassOptions) -> None:
        self._adaptation, self._graph, self._options = adaptation, graph, options
        self._compensator = adaptation.compensator

    def run(self, keep_transforms: bool = False, keep_paths: bool = False) -> Recognition:
        """Transforms for Kaldi cost time, and the frames of the paths memory."""
        adaptation, result = self._adaptation, Recognition()
        names = list(adaptation.corpus.data.speakers)
        adaptation.prepare_for({False, self._options.fmllr})
        work = partial(self._decode_speaker, keep_transforms=keep_transforms, keep_paths=keep_paths)
        decoded = ordered_map(work, names, min(adaptation.jobs, len(names)))
        for speaker in progress(decoded, len(names), "decoding", "speaker"):
            result.add(speaker)
        return result

    def last_pass_transforms(self, hearing: Hearing, fmllr: Array | None = None) -> Transforms:
        """Makes all passes but the last. A given `fmllr` takes the place of the earlier ones."""
        if fmllr is None and self._options.fmllr:
            fmllr, _ = self.refine_fmllr(hearing, self._align(hearing, Transforms()))
        if not self._options.mllr:
            return Transforms(fmllr)
        alignments = self._align(hearing, Transforms(fmllr))
        mllr = estimate_mllr(self._compensator, hearing, alignments, self._options, fmllr)
        return Transforms(fmllr, mllr)

    def refine_fmllr(
        self, hearing: Hearing, alignments: Alignments, fmllr: Array | None = None
    ) -> tuple[Array, Alignments]:
        """From alignments that were made with `fmllr`. Also gives the latest alignments."""
        options = self._options
        # An unadapted best path is poor: it takes four passes to match two on Kaldi's lattices.
        passes = options.fmllr_passes or (
            2 if self._adaptation.recipe.method.needs_environment else 4
        )
        fmllr = estimate_fmllr(self._compensator, hearing, alignments, options, fmllr)
        for _ in range(passes - 1 if self._graph else 0):
            alignments = self._align(hearing, Transforms(fmllr))
            fmllr = estimate_fmllr(self._compensator, hearing, alignments, options, fmllr)
        return fmllr, alignments

    def both_kinds(self, hearing: Hearing, alignments: Alignments, fmllr: Array) -> FmllrPair:
        clean = estimate_kaldi_fmllr(self._compensator, hearing, alignments, self._options, fmllr)
        return FmllrPair(fmllr, clean)

    def _decode_speaker(self, name: str, keep_transforms: bool, keep_paths: bool) -> Recognition:
        speaker = self._adaptation.corpus.speaker(name)
        speaker.read_ahead()
        started = time.process_time()
        hearing = self._adaptation.plan_and_hear(speaker)
        transforms, result = self.last_pass_transforms(hearing), Recognition()
        result.hypotheses, searching = self._pass(hearing, transforms)
        result.adaptation_seconds = time.process_time() - started - searching
        if keep_transforms and transforms.fmllr is not None:
            alignments = _alignments(result.hypotheses)
            result.transforms[name] = self.both_kinds(hearing, alignments, transforms.fmllr)
        if not keep_paths:
            result.hypotheses = {key: h.without_frames() for key, h in result.hypotheses.items()}
        result.tally.add(hearing.plan)
        result.environments = _mean_environment(hearing)
        return result

    def _align(self, hearing: Hearing, transforms: Transforms) -> Alignments:
        return _alignments(self._pass(hearing, transforms)[0])

    def _pass(
        self, hearing: Hearing, transforms: Transforms
    ) -> tuple[dict[str, Hypothesis], float]:
        """Also gives the processor time of the search."""
        assert self._graph is not None
        scorer = lru_cache(1)(lambda environment: self._compensator.scorer(environment, transforms))
        hypotheses, seconds = {}, 0.0
        for part in hearing.plan:
            for key in part.lengths:
                scores = scorer(part.environment).chunks(hearing.normalised(key))
                started = time.process_time()
                hypotheses[key] = self._graph.search(scores, self._options)
                seconds += time.process_time() - started
        return hypotheses, seconds


def _alignments(hypotheses: dict[str, Hypothesis]) -> Alignments:
    return {key: found.pdfs for key, found in hypotheses.items()}


def _mean_environment(hearing: Hearing) -> list[Array]:
    known = (part.environment for part in hearing.plan if part.environment)
    pairs = [(environment.noise_mean, environment.channel) for environment in known]
    return [hearing.speaker.normalisation.undo(np.mean(pairs, axis=0))] if pairs else []
