"""This module adapts the model to a speaker, and aligns that speaker's utterances."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Indices, as_float32
from ..constants import alignment as tuned
from ..errors import NoiseCompError, numba_failures
from ..estimation.corpus_environments import Tally
from ..frontend.system import System
from ..gmm.likelihoods import frame_likelihoods
from ..io.data.audio_folder import NO_TRANSCRIPT
from ..io.kaldi.tree import Tree
from ..job.job import Job
from ..recognition.aligned_frames import Alignments
from ..recognition.pass_loop import PassLoop
from ..recognition.speaker_transforms import StoredFmllr, all_kinds
from ..scoring.decodable import Decodable
from ..scoring.estimated_speaker import EstimatedSpeaker
from ..scoring.passes import Pass
from .description import Aligned, Describer, is_another_recordings
from .forced_search import ForcedSearch
from .hmms import Hmms
from .lexicon import Lexicon
from .options import AlignOptions
from .timed_path import TimedPath, TranscriptSearch
from .transcripts import Transcript

log = logging.getLogger(__name__)

WRONG_TRANSCRIPT = (
    "its transcript does not match the speech, and may belong to another recording "
    "(--kaldi-graph true aligns it regardless)"
)
_NOTHING_HEARD = "none of its words was heard (--kaldi-graph true aligns them regardless)"

_WORDS_OF_KEPT_GRAPHS = 20_000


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
        lexicon: Lexicon,
        transcripts: Mapping[str, Transcript],
        durations: Mapping[str, float],
        options: AlignOptions,
    ) -> None:
        """Prepare the passes. `durations` has the utterances' seconds, where those are known."""
        self._durations = durations
        self._job, self._transcripts, self._options = job, transcripts, options
        self._loop = PassLoop(options, fmllr_rounds=int(options.fmllr))
        passes = job.passes.of_a_run(options.fmllr)
        self._hmms = _hmms_by_system(passes, tree, lexicon.pause, options)
        self._transitions = self._hmms[job.passes.first.system].transitions
        self._search = _chosen_search(job, lexicon, options, len(passes))
        frame_ms = job.model_dir.front_end.config.frame_shift_ms
        self._describer = Describer(self._transitions, lexicon.phones, frame_ms)
        shares = np.cumsum(job.model_dir.final.pdf_priors, dtype=np.float64)
        drawn = np.searchsorted(shares, (np.arange(tuned.FIT_PDFS) + 0.5) / tuned.FIT_PDFS)
        self._any_sound = np.unique(drawn, return_counts=True)
        job.prepare_for(passes)

    def align_speaker(
        self, speaker: EstimatedSpeaker, keep_transforms: bool = False
    ) -> AlignedSpeaker:
        job, options = self._job, self._options
        words = sum(
            len(self._transcripts[k].words) for k in speaker.lengths if k in self._transcripts
        )
        keeps_graphs = options.fmllr and words <= _WORDS_OF_KEPT_GRAPHS
        graph_of = cache(self._graph) if keeps_graphs else self._graph

        def search(scoring_pass: Pass, may_be_rough: bool = False) -> Alignments:
            outcomes = self._outcomes(Decodable(speaker, scoring_pass), graph_of, is_last=False)
            return {key: self._pdfs(path) for key, path in outcomes if not isinstance(path, str)}

        last_pass = self._loop.last_pass(speaker, search)
        decodable, aligned, failed, pdfs = Decodable(speaker, last_pass), {}, {}, {}
        for key, outcome in self._outcomes(decodable, graph_of, is_last=True):
            if isinstance(outcome, str):
                failed[key] = outcome
                continue
            fit = self._fit(decodable, key, outcome)  # now, while the search's models are kept
            aligned[key] = self._describer.aligned(
                outcome, self._transcripts[key], fit, self._durations.get(key, 0)
            )
            pdfs[key] = self._pdfs(outcome)
        fmllr = last_pass.transforms.fmllr
        return AlignedSpeaker(
            aligned,
            failed,
            all_kinds(speaker, pdfs, options, fmllr) if keep_transforms else None,
            Tally.of(speaker.environments, job.config.method.needs_environment),
        )

    def _outcomes(
        self, decodable: Decodable, graph_of: Callable[[str, Hmms], Any], is_last: bool
    ) -> Iterator[tuple[str, TimedPath | str]]:
        """Yield each utterance of the speaker with its path, or with the reason why it has none."""
        hmms = self._hmms[decodable.system]
        for key, frames in decodable.speaker.lengths.items():
            if key not in self._transcripts:
                yield key, NO_TRANSCRIPT
            elif not (words := len(self._transcripts[key].words)):
                yield key, "its transcript has no words"
            elif not (
                path := self._search.path(graph_of(key, hmms), hmms, decodable, key, is_last)
            ):
                yield key, self._search.why_no_path(words, frames)
            elif is_another_recordings(path, self._transcripts[key]):
                yield key, WRONG_TRANSCRIPT
            else:
                yield key, path if (path.words >= 0).any() else _NOTHING_HEARD

    def _graph(self, key: str, hmms: Hmms) -> Any:
        return self._search.graph([word.entry for word in self._transcripts[key].words], hmms)

    def _pdfs(self, path: TimedPath) -> Indices:
        return np.asarray(self._transitions.pdfs[path.transition_ids])

    def _fit(self, decodable: Decodable, key: str, path: TimedPath) -> float:
        """Return the path's log-likelihood a frame, less that of a fixed mixture of some pdfs."""
        pdfs, counts = self._any_sound
        chunks, weights = decodable.chunks(key, pdfs=pdfs), as_float32(counts / tuned.FIT_PDFS)
        any_sound = sum(float(frame_likelihoods(chunk, weights).sum()) for chunk in chunks)
        return (path.log_likelihood - any_sound) / len(path.transition_ids)


def _chosen_search(
    job: Job, lexicon: Lexicon, options: AlignOptions, passes: int
) -> TranscriptSearch[Any]:
    """Return the open search, unless Kaldi's graph is asked for or Numba does not work."""
    if not options.keeps_kaldi_graph(job.config.method.needs_environment):
        try:
            with numba_failures("the search for imperfect transcripts"):
                from .open_search.search import OpenSearch, load_kernels

                load_kernels()
        except NoiseCompError as error:
            if options.kaldi_graph == "false" or options.search == "compiled":
                raise
            log.warning("%s Using Kaldi's graph, which needs exact transcripts", error)
        else:
            if unused := options.given_for_kaldi_graph:
                log.warning("%s: without effect unless --kaldi-graph is true", ", ".join(unused))
            return OpenSearch(lexicon, job.model_dir.final, options.acoustic_scale)
    return ForcedSearch(lexicon, job.corpus.rough_frames() * passes, options)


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
