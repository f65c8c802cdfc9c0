"""Adapting and decoding a corpus in process."""

from __future__ import annotations

import logging
import time
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..environment.environment import Environment
from ..methods.likelihoods import Scorer, transformed
from ..pipeline.adaptation import Adaptation, Tally
from ..pipeline.hearing import Hearing
from ..pipeline.parallel import ordered_map
from ..pipeline.progress import progress
from ..settings import setting
from .fmllr import TransformOptions
from .search import Graph, Hypothesis, SearchOptions
from .speaker_transforms import estimate_fmllr, estimate_mllr

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DecodeOptions(TransformOptions, SearchOptions):
    fmllr: bool = setting(False, "estimate fMLLR per speaker against the compensated model")
    fmllr_passes: int = setting(
        0,
        "times to estimate fMLLR and decode again; 0 for 2, or 4 with --method none",
        low=0,
        high=20,
    )
    mllr: bool = setting(False, "end with unsupervised MLLR of the means, per speaker")


@dataclass
class Recognition:
    words: dict[str, list[str]] = field(default_factory=dict)
    transforms: dict[str, Array] = field(default_factory=dict)
    """fMLLR, by speaker."""
    tally: Tally = field(default_factory=Tally)
    incomplete: int = 0
    """Utterances whose best path reached no final state."""
    adaptation_seconds: float = 0
    """Processor time for everything but reading features and the last search."""
    environments: list[Array] = field(default_factory=list)
    """Each speaker's mean noise and channel, before CMVN, (2, dim)."""


class _SpeakerResult(NamedTuple):
    hypotheses: dict[str, Hypothesis]
    transform: Array | None
    tally: Tally
    seconds: float
    environments: list[Array]


class Recogniser:
    def __init__(self, adaptation: Adaptation, graph: Graph, options: DecodeOptions) -> None:
        self._adaptation, self._graph, self._options = adaptation, graph, options
        self._search_seconds = 0.0

    def run(self) -> Recognition:
        adaptation, result = self._adaptation, Recognition()
        names = list(adaptation.corpus.data.speakers)
        for for_fmllr in {False, self._options.fmllr}:
            adaptation.compensator.method(for_fmllr).expect(
                adaptation.least_models
            )  # before forking
        decoded = ordered_map(self._speaker, names, min(adaptation.jobs, len(names)))
        for name, speaker in zip(
            names, progress(decoded, len(names), "decoding", "speaker"), strict=True
        ):
            result.words |= {key: found.words for key, found in speaker.hypotheses.items()}
            result.incomplete += sum(not found.is_complete for found in speaker.hypotheses.values())
            result.tally.utterances += speaker.tally.utterances
            result.tally.fallbacks += speaker.tally.fallbacks
            result.adaptation_seconds += speaker.seconds
            result.environments += speaker.environments
            if speaker.transform is not None:
                result.transforms[name] = speaker.transform
        return result

    def _speaker(self, name: str) -> _SpeakerResult:
        adaptation, options, compensator = (
            self._adaptation,
            self._options,
            self._adaptation.compensator,
        )
        speaker = adaptation.corpus.speaker(name)
        speaker.read_ahead()
        started = time.process_time()
        hearing = adaptation.plan_and_hear(speaker)
        if not adaptation.recipe.method.varies_by_frame:  # its fixed model is not what decodes
            adaptation.check_fit(hearing)
        hypotheses, fmllr = self._pass(hearing), None
        # An unadapted best path is poor: it takes four passes to match two on Kaldi's lattices.
        passes = options.fmllr_passes or (2 if adaptation.recipe.method.needs_environment else 4)
        for _ in range(passes if options.fmllr else 0):
            fmllr = estimate_fmllr(compensator, hearing, _alignments(hypotheses), options, fmllr)
            hypotheses = self._pass(hearing, fmllr)
        if options.mllr:
            mllr = estimate_mllr(compensator, hearing, _alignments(hypotheses), options, fmllr)
            hypotheses = hypotheses if mllr is None else self._pass(hearing, fmllr, mllr)
        tally = Tally()
        tally.add(hearing.plan)
        seconds = time.process_time() - started - self._search_seconds
        return _SpeakerResult(hypotheses, fmllr, tally, seconds, _mean_environment(hearing))

    def _pass(
        self, hearing: Hearing, fmllr: Array | None = None, mllr: Array | None = None
    ) -> dict[str, Hypothesis]:
        compensator = self._adaptation.compensator

        @lru_cache(maxsize=1)
        def scorer(environment: Environment | None) -> Scorer:
            if mllr is None:
                return compensator.scorer(environment, fmllr is not None)
            model = compensator.model(environment, fmllr is not None)
            moved = model.with_gaussians(transformed(model.means, mllr), model.variances)
            return Scorer(moved, compensator.model_dir.front_end)

        hypotheses, self._search_seconds = {}, 0.0
        for part in hearing.plan:
            for key in part.lengths:
                scores = scorer(part.environment).chunks(hearing.normalised(key), fmllr)
                started = time.process_time()
                hypotheses[key] = self._graph.search(scores, self._options)
                self._search_seconds += time.process_time() - started
        return hypotheses


def _alignments(hypotheses: dict[str, Hypothesis]) -> dict[str, Array]:
    return {key: found.pdfs for key, found in hypotheses.items()}


def _mean_environment(hearing: Hearing) -> list[Array]:
    known = (part.environment for part in hearing.plan if part.environment)
    pairs = [(environment.noise_mean, environment.channel) for environment in known]
    return [hearing.speaker.normalisation.undo(np.mean(pairs, axis=0))] if pairs else []
