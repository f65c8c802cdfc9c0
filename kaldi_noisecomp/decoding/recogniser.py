"""This module adapts to and decodes a corpus without Kaldi's programs, a speaker at a time."""

from __future__ import annotations

import time
from functools import partial

from kaldi_noisecomp.compensation.job.corpus_environments import Tally
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.compensation.job.passes import Pass
from kaldi_noisecomp.model.corpus.corpus import Speaker

from .noise_levels import NoiseSummary
from .options import PassOptions
from .pass_loop import PassLoop, PassSearch, SpeakerSearch
from .recognition import Recognition
from .search.graph import Graph
from .search.path import NO_PATH, Search
from .transforms.aligned_frames import Alignments
from .transforms.speaker_transforms import all_kinds, changes_nothing
from .word_times import WordTimer


class Recogniser:
    """A recogniser decodes a job's speakers, searching a decoding graph in each pass.

    Without a graph, its `loop` can only estimate fMLLR once, from alignments that it is given.
    """

    def __init__(
        self, job: Job, graph: Graph | None, options: PassOptions, times_words: bool = False
    ) -> None:
        """Choose the search. Only the compiled one gives confidences, if it `times_words`."""
        self._job, self._graph, self._options = job, graph, options
        self.loop = PassLoop.for_decoding(options, job.config.method.needs_environment, bool(graph))
        passes = 1 + self.loop.fmllr_rounds + options.mllr
        self.sweeps = 1 + passes
        """How often a run sweeps over a speaker's utterances, with their reading."""
        self._timer = WordTimer(graph, job.model_dir) if graph and times_words else None
        self._search: Search | None = None
        if graph and self._timer:
            self._search, self._last_search = graph.searches_with_confidences(options)
        elif graph:
            frames = passes * job.corpus.rough_frames()
            self._search = self._last_search = graph.search_for(frames, options)

    def run(
        self, keep_transforms: bool = False, keep_paths: bool = False, summarise_noise: bool = False
    ) -> Recognition:
        """Decode every speaker. The flags ask for further results, which are costly to keep."""
        job, result = self._job, Recognition()
        job.prepare_for(job.passes.of_a_run(self._options.fmllr))
        work = partial(
            self._decode_speaker,
            keep_transforms=keep_transforms,
            keep_paths=keep_paths,
            summarise_noise=summarise_noise,
        )
        assert self._graph is not None
        graph, search = self._graph.marks, type(self._search).__name__
        extras = keep_transforms, keep_paths, summarise_noise, self._timer and self._timer.marks
        basis = graph, search, self._options, extras
        for speaker in job.over_speakers("decoding", work, self.sweeps, lambda _: basis):
            result.add(speaker)
        return result

    def search_of(self, speaker: EstimatedSpeaker) -> PassSearch:
        """Return the search that `PassLoop` calls in each pass over this speaker."""

        def search(scoring_pass: Pass, may_be_rough: bool = False) -> Alignments:
            assert self._search is not None  # without a graph, the loop searches nothing
            return SpeakerSearch(speaker, self._search, self._options)(scoring_pass, may_be_rough)

        return search

    def _decode_speaker(
        self, stored: Speaker, keep_transforms: bool, keep_paths: bool, summarise_noise: bool
    ) -> Recognition:
        """Estimate one speaker's environments, and run all of its passes."""
        result = Recognition()
        stored.read_ahead()
        started = time.process_time()
        speaker = self._job.estimated(stored)
        last_pass = self.loop.last_pass(speaker, self.search_of(speaker))
        last_search = SpeakerSearch(speaker, self._last_search, self._options)
        result.paths, searching = last_search.best_paths(last_pass)
        result.adaptation_seconds = time.process_time() - started - searching
        if keep_transforms:
            alignments, fmllr = last_search.alignments(result.paths), last_pass.transforms.fmllr
            result.transforms[stored.name] = all_kinds(speaker, alignments, self._options, fmllr)
        assert self._graph is not None
        for key, path in result.paths.items():
            result.words[key] = [self._graph.words[word] for word in path.words]
            if self._timer:
                result.timed[key] = self._timer.words(path)
            if not keep_paths:
                result.paths[key] = path._replace(transition_ids=NO_PATH.transition_ids)
        result.tally = Tally.of(speaker.environments, self._job.config.method.needs_environment)
        if self.loop.fmllr_rounds:
            result.tally.without_fmllr = int(changes_nothing(last_pass.transforms.fmllr))
        if summarise_noise:
            result.noise = NoiseSummary.of(speaker)
        return result
