"""Adapting and decoding a corpus in process."""

from __future__ import annotations

import logging
import time
from dataclasses import dataclass, field
from functools import partial

from ..arrays import Array
from ..constants import fmllr as tuned
from ..estimation.corpus_environments import Tally
from ..job.job import Job
from ..parallel import ordered_map
from ..progress import progress
from ..scoring.decodable import Decodable
from ..scoring.estimated_speaker import EstimatedSpeaker
from ..scoring.prepared_method import Transforms
from ..search.graph import Graph
from ..search.options import SearchOptions
from ..search.path import NO_PATH, BestPath
from .noise_levels import NoiseTrack, mean_environment, noise_track
from .options import PassOptions
from .speaker_transforms import (
    Alignments,
    FmllrPair,
    both_kinds,
    estimate_fmllr,
    estimate_mllr,
)

log = logging.getLogger(__name__)


@dataclass
class Recognition:
    words: dict[str, list[str]] = field(default_factory=dict)
    paths: dict[str, BestPath] = field(default_factory=dict)
    transforms: dict[str, FmllrPair] = field(default_factory=dict)
    tally: Tally = field(default_factory=Tally)
    adaptation_seconds: float = 0
    """Processor time for everything but reading features and the last search."""
    environments: list[Array] = field(default_factory=list)
    """Each speaker's mean noise and channel, before CMVN, (2, dim)."""
    track: NoiseTrack | None = None

    @property
    def incomplete(self) -> int:
        """Utterances whose best path reached no final state."""
        return sum(not found.is_complete for found in self.paths.values())

    def add(self, other: Recognition) -> None:
        self.words |= other.words
        self.paths |= other.paths
        self.transforms |= other.transforms
        self.tally.add(other.tally)
        self.adaptation_seconds += other.adaptation_seconds
        self.environments += other.environments
        tracks = filter(None, (self.track, other.track))
        self.track = max(tracks, key=lambda track: track.interest, default=None)


class Recogniser:
    """The passes over a speaker. Without a graph it can only estimate from given alignments."""

    def __init__(self, job: Job, graph: Graph | None, options: PassOptions) -> None:
        self._job, self._graph, self._options = job, graph, options
        if graph is not None:
            passes = 1 + options.fmllr * self._fmllr_passes + options.mllr
            self._search = graph.search_for(passes * job.corpus.rough_frames(), options)

    @property
    def _fmllr_passes(self) -> int:
        is_adapted = self._job.config.method.needs_environment
        return self._options.fmllr_passes or (
            tuned.PASSES if is_adapted else tuned.UNADAPTED_PASSES
        )

    def run(self, keep_transforms: bool = False, keep_paths: bool = False) -> Recognition:
        """Transforms for Kaldi cost time, and the frames of the paths memory."""
        job, result = self._job, Recognition()
        names = list(job.corpus.data.speakers)
        job.prepare_for({False, self._options.fmllr})
        work = partial(self._decode_speaker, keep_transforms=keep_transforms, keep_paths=keep_paths)
        decoded = ordered_map(work, names, min(job.jobs, len(names)))
        for speaker in progress(decoded, len(names), "decoding", "speaker"):
            result.add(speaker)
        return result

    def last_pass_transforms(
        self, speaker: EstimatedSpeaker, fmllr: Array | None = None
    ) -> Transforms:
        """Makes all passes but the last. A given `fmllr` takes the place of the earlier ones."""
        if fmllr is None and self._options.fmllr:
            first, _ = self._pass(speaker, Transforms(), self._options.narrowed())
            fmllr, _ = self.refine_fmllr(speaker, self._alignments(first))
        if not self._options.mllr:
            return Transforms(fmllr)
        alignments = self._align(speaker, Transforms(fmllr))
        mllr = estimate_mllr(speaker, alignments, self._options, fmllr)
        return Transforms(fmllr, mllr)

    def refine_fmllr(
        self, speaker: EstimatedSpeaker, alignments: Alignments, fmllr: Array | None = None
    ) -> tuple[Array | None, Alignments]:
        """From alignments that were made with `fmllr`. Also gives the latest alignments."""
        options = self._options
        fmllr = estimate_fmllr(speaker, alignments, options, fmllr)
        for _ in range(self._fmllr_passes - 1 if self._graph else 0):
            if fmllr is None:
                break
            alignments = self._align(speaker, Transforms(fmllr))
            fmllr = estimate_fmllr(speaker, alignments, options, fmllr)
        return fmllr, alignments

    def _decode_speaker(self, name: str, keep_transforms: bool, keep_paths: bool) -> Recognition:
        stored = self._job.corpus.speaker(name)
        stored.read_ahead()
        started = time.process_time()
        speaker = self._job.estimated(stored)
        transforms, result = self.last_pass_transforms(speaker), Recognition()
        result.paths, searching = self._pass(speaker, transforms, self._options)
        result.adaptation_seconds = time.process_time() - started - searching
        if keep_transforms and self._options.fmllr:
            alignments = self._alignments(result.paths)
            result.transforms[name] = both_kinds(
                speaker, alignments, self._options, transforms.fmllr
            )
        assert self._graph is not None
        for key, path in result.paths.items():
            result.words[key] = [self._graph.words[word] for word in path.words]
            if not keep_paths:
                result.paths[key] = path._replace(transition_ids=NO_PATH.transition_ids)
        result.tally = Tally.of(speaker.environments, self._job.config.method.needs_environment)
        result.environments = mean_environment(speaker)
        result.track = noise_track(speaker)
        return result

    def _alignments(self, paths: dict[str, BestPath]) -> Alignments:
        transitions = self._job.model_dir.final.model.transitions
        assert transitions is not None
        return {key: transitions.pdfs[path.transition_ids] for key, path in paths.items()}

    def _align(self, speaker: EstimatedSpeaker, transforms: Transforms) -> Alignments:
        return self._alignments(self._pass(speaker, transforms, self._options)[0])

    def _pass(
        self, speaker: EstimatedSpeaker, transforms: Transforms, options: SearchOptions
    ) -> tuple[dict[str, BestPath], float]:
        """Also gives the processor time of the search."""
        decodable, paths, started = Decodable(speaker, transforms), {}, time.process_time()
        for key in speaker.lengths:
            paths[key] = decodable.best_path(key, self._search, options)
        seconds = time.process_time() - started - decodable.adapting_seconds
        return paths, seconds
