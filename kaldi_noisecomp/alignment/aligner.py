"""This module adapts the model to a speaker, and aligns that speaker's utterances."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, evenly
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.base.errors import NoiseCompError, numba_failures
from kaldi_noisecomp.compensation.job.corpus_environments import Tally
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.compensation.job.passes import Pass
from kaldi_noisecomp.decoding.scoring.decodable import Decodable
from kaldi_noisecomp.decoding.transforms.aligned_frames import Alignments
from kaldi_noisecomp.decoding.transforms.speaker_transforms import (
    StoredFmllr,
    all_kinds,
    estimate_fmllr,
)
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.io.data.audio_folder import NO_TRANSCRIPT
from kaldi_noisecomp.io.kaldi.tree import Tree
from kaldi_noisecomp.model.gaussians.likelihoods import frame_likelihoods
from kaldi_noisecomp.model.system import System

from .description import Aligned, Describer
from .lexicon.vocabulary import Vocabulary
from .options import AlignOptions, LayoutOptions
from .recordings import Overlaps, Recording, durations_of, overlaps_of
from .refining.phone_classes import classes_of
from .refining.refiner import Refiner
from .search.forced_search import ForcedSearch
from .search.hmms import Hmms
from .search.timed_path import Outcome, SearchPass, TimedPath, TranscriptSearch
from .transcripts import Transcript

log = logging.getLogger(__name__)

_WORDS_OF_KEPT_GRAPHS = 20_000

_GraphOf = Callable[[str, Hmms], Any]


class AlignedSpeaker(NamedTuple):
    """An aligned speaker has each utterance's alignment, or the reason why there is none."""

    aligned: dict[str, Aligned]
    failed: dict[str, str]
    transforms: StoredFmllr | None
    tally: Tally


class Aligner:
    """An Aligner makes all the passes over a speaker, with the graph that is asked for."""

    def __init__(
        self,
        job: Job,
        tree: Tree,
        vocabulary: Vocabulary,
        transcripts: Mapping[str, Transcript],
        recordings: Sequence[Recording],
        options: AlignOptions,
        audio: Mapping[str, AudioSpan],
    ) -> None:
        """Prepare to align. The boundaries are refined in the utterances that have `audio`."""
        self._durations, self._overlaps = durations_of(recordings), overlaps_of(recordings)
        self._vocabulary, self._audio = vocabulary, audio
        self._job, self._transcripts, self._options = job, transcripts, options
        self._uses_fmllr = options.uses_fmllr(job.config.method.needs_environment)
        passes = job.passes.of_a_run(self._uses_fmllr)
        self._hmms = _hmms_by_system(passes, tree, vocabulary.pause, options)
        self._transitions = self._hmms[job.passes.first.system].transitions
        self._search = _chosen_search(job, vocabulary, self._overlaps, options, len(passes))
        frame_ms = job.model_dir.front_end.config.frame_shift_ms
        self._frame_seconds = frame_ms / 1000
        self._describer = Describer(self._transitions, vocabulary, frame_ms)
        pauses = {vocabulary.pause, *job.model_dir.final.pause_phones}
        self._refiner = Refiner(
            classes_of(vocabulary.phones, pauses), job.model_dir.front_end.config
        )
        self._any_sound = job.model_dir.final.typical_pdfs(tuned.FIT_PDFS)
        job.prepare_for(passes)
        if self._search.starts_with_sketch:
            job.prepare_for(job.prepared.sketch.passes.of_a_run(self._uses_fmllr), in_sketch=True)

    def basis(self, keys: Sequence[str]) -> object:
        """Return what the alignment of these utterances depends on, beside the job and sound."""
        transcripts = [self._transcripts.get(key) for key in keys]
        are_stored = bool(self._job.corpus.data.features)  # or else the job's basis has the audio
        return (
            (
                replace(self._options, **asdict(LayoutOptions())),
                self._search.starts_with_sketch,
                self._search.is_compiled,
            ),
            self._vocabulary.basis(word for one in transcripts if one for word in one.words),
            [
                (span, span.source_stamp)
                for span in map(self._audio.get, keys)
                if span and are_stored
            ],
            transcripts,
            [(self._durations.get(key), self._overlaps.get(key)) for key in keys],
        )

    def align_speaker(
        self, speaker: EstimatedSpeaker, keep_transforms: bool = False
    ) -> AlignedSpeaker:
        words = sum(
            len(self._transcripts[k].words) for k in speaker.lengths if k in self._transcripts
        )
        graph_of = cache(self._graph) if words <= _WORDS_OF_KEPT_GRAPHS else self._graph
        sketch = speaker.sketch() if self._search.starts_with_sketch else speaker
        earlier, fmllr = self._first_pass(speaker, sketch, graph_of)
        whole = Decodable(speaker, speaker.pass_through(fmllr))
        rough = whole if sketch is speaker else Decodable(sketch, sketch.pass_through(fmllr))
        last = SearchPass(whole, rough, self._hmms[whole.system], earlier, is_last=True)
        keys = speaker.stored.progress.sweep(speaker.lengths)
        aligned, failed, pdfs = {}, {}, {}
        for key, outcome in self._outcomes(last, keys, graph_of):
            if isinstance(outcome, str):
                failed[key] = outcome
                continue
            fit = self._fit(rough, key, outcome)  # now, while the search's models are kept
            aligned[key] = self._describer.aligned(
                self._refined(key, outcome),
                self._transcripts[key],
                fit,
                self._durations.get(key, 0),
            )
            pdfs[key] = self._pdfs(outcome)
        return AlignedSpeaker(
            aligned,
            failed,
            all_kinds(speaker, pdfs, self._options, fmllr) if keep_transforms else None,
            Tally.of(speaker.environments, self._job.config.method.needs_environment),
        )

    def _first_pass(
        self, speaker: EstimatedSpeaker, sketch: EstimatedSpeaker, graph_of: _GraphOf
    ) -> tuple[Alignments, Array | None]:
        """Return the alignments of any pass before the last, and any fMLLR that they give."""
        if not (self._uses_fmllr or self._search.starts_with_sketch):
            return {}, None
        is_asked_for = self._options.fmllr == "true"
        lengths = {key: count for key, count in speaker.lengths.items() if key in self._transcripts}
        takes_all = is_asked_for or not self._search.starts_with_sketch
        decodable = Decodable(sketch, sketch.first_pass)
        first = SearchPass(decodable, decodable, self._hmms[speaker.first_pass.system], {}, False)
        outcomes = self._outcomes(first, lengths if takes_all else _sample_of(lengths), graph_of)
        found = {key: self._pdfs(path) for key, path in outcomes if not isinstance(path, str)}
        if not self._uses_fmllr:
            return found, None
        is_small = len(speaker.first_pass.system.model.weights) <= tuned.MOST_GAUSSIANS_FOR_FMLLR
        against = speaker if is_small or is_asked_for else sketch
        return found, estimate_fmllr(against, found, self._options, warns=is_asked_for)

    def _outcomes(
        self, search_pass: SearchPass, keys: Iterable[str], graph_of: _GraphOf
    ) -> Iterator[tuple[str, Outcome]]:
        path_of, lengths = self._search.in_pass(search_pass), search_pass.decodable.speaker.lengths
        for key in keys:
            if key not in self._transcripts:
                yield key, NO_TRANSCRIPT
            elif fault := self._transcripts[key].fault(lengths[key] * self._frame_seconds):
                yield key, fault
            else:
                outcome, transcript = (
                    path_of(graph_of(key, search_pass.hmms), key),
                    self._transcripts[key],
                )
                is_misspelt = isinstance(outcome, str) and transcript.is_mostly_unknown
                yield key, transcript.on_unknown_words() if is_misspelt else outcome

    def _graph(self, key: str, hmms: Hmms) -> Any:
        return self._search.graph(self._transcripts[key].words, hmms)

    def _refined(self, key: str, path: TimedPath) -> TimedPath:
        """Refine the boundaries, unless there is no audio or it is not that of the features."""
        if not (audio := self._audio.get(key)):
            return path
        try:
            spare = audio.seconds(audio.format()) / self._frame_seconds - len(path.transition_ids)
            if abs(spare) > tuned.MOST_FRAMES_OFF:
                raise NoiseCompError("its features were not made from its audio")
            return self._refiner.refined(path, self._describer.phones_of(path), audio)
        except NoiseCompError as error:
            log.warning("the boundaries of '%s' are not refined, because %s", key, error)
            return path

    def _pdfs(self, path: TimedPath) -> Indices:
        return np.asarray(self._transitions.pdfs[path.transition_ids])

    def _fit(self, decodable: Decodable, key: str, path: TimedPath) -> float:
        """Return the path's log-likelihood a frame, less that of a fixed mixture of some pdfs."""
        pdfs, weights = self._any_sound
        chunks = decodable.chunks(key, pdfs=pdfs, is_compiled=self._search.starts_with_sketch)
        any_sound = sum(float(frame_likelihoods(chunk, weights).sum()) for chunk in chunks)
        return (path.log_likelihood - any_sound) / len(path.transition_ids)


def _sample_of(lengths: Mapping[str, int]) -> list[str]:
    """Choose evenly among a speaker's utterances as many as a first pass needs."""
    keys, frames = list(lengths), max(1, sum(lengths.values()))
    wanted = math.ceil(len(keys) * tuned.FIRST_PASS_FRAMES / frames)
    return [keys[place] for place in evenly(len(keys), wanted)]


def _chosen_search(
    job: Job, vocabulary: Vocabulary, overlaps: Overlaps, options: AlignOptions, passes: int
) -> TranscriptSearch[Any]:
    """Return the open search, unless Kaldi's graph is asked for or Numba does not work."""
    if not options.keeps_kaldi_graph(job.config.method.needs_environment):
        try:
            with numba_failures("the search for imperfect transcripts"):
                from .search.open_search.search import OpenSearch, load_kernels

                load_kernels()
        except NoiseCompError as error:
            if options.kaldi_graph == "false" or options.search == "compiled":
                raise
            log.warning("%s Using Kaldi's graph, which needs exact transcripts", error)
        else:
            if unused := options.given_for_kaldi_graph:
                log.warning("%s: without effect unless --kaldi-graph is true", ", ".join(unused))
            return OpenSearch(vocabulary, job.model_dir.final, overlaps, options.acoustic_scale)
    return ForcedSearch(vocabulary, job.corpus.rough_frames() * passes, options)


def _hmms_by_system(
    passes: Iterable[Pass], tree: Tree, pause: int, options: AlignOptions
) -> dict[System, Hmms]:
    """Return the HMMs of each pass's model. Models with the same transitions share them."""
    by_transitions: dict[bytes, Hmms] = {}
    by_system = {}
    for system, *_ in passes:
        transitions = system.model.transitions
        assert transitions is not None
        if (key := transitions.encode(True)) not in by_transitions:
            by_transitions[key] = Hmms(tree, transitions, pause, options)
        by_system[system] = by_transitions[key]
    return by_system
