"""Adapting to a speaker, and aligning that speaker's utterances."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, as_float32
from ..constants import alignment as tuned
from ..estimation.corpus_environments import Tally
from ..frontend.system import System
from ..gmm.likelihoods import frame_likelihoods
from ..io.data.spelling import Word
from ..io.kaldi.tree import Tree
from ..job.job import Job
from ..recognition.pass_loop import PassLoop
from ..recognition.speaker_transforms import Alignments, FmllrPair, both_kinds
from ..scoring.decodable import Decodable
from ..scoring.passes import Pass
from .forced_search import ForcedPath, ForcedSearch
from .hmms import Hmms, reordered
from .lexicon import NO_WORD, Lexicon
from .options import AlignOptions
from .results import AlignedUtterance, Interval
from .training_graph import TrainingGraph, training_graph


class Aligned(NamedTuple):
    transition_ids: Indices
    """In Kaldi's order."""
    utterance: AlignedUtterance


class AlignedSpeaker(NamedTuple):
    aligned: dict[str, Aligned]
    failed: dict[str, str]
    transforms: FmllrPair | None
    tally: Tally


class Aligner:
    def __init__(
        self,
        job: Job,
        tree: Tree,
        lexicon: Lexicon,
        transcripts: Mapping[str, Sequence[Word]],
        options: AlignOptions,
    ) -> None:
        self._job, self._lexicon, self._options = job, lexicon, options
        self._transcripts = transcripts
        self._loop = PassLoop(options, fmllr_rounds=int(options.fmllr))
        passes = job.passes.of_a_run(options.fmllr)
        self._hmms = _hmms_by_system(passes, tree, lexicon.pause, options)
        self._transitions = self._hmms[job.passes.first.system].transitions
        frames = job.corpus.rough_frames() * len(passes)
        self._search = ForcedSearch(self._transitions.pdfs, frames, options)
        shares = np.cumsum(job.model_dir.final.pdf_priors, dtype=np.float64)
        drawn = np.searchsorted(shares, (np.arange(tuned.FIT_PDFS) + 0.5) / tuned.FIT_PDFS)
        self._any_sound = np.unique(drawn, return_counts=True)
        job.prepare_for(passes)

    def align_speaker(self, name: str, keep_transforms: bool) -> AlignedSpeaker:
        job, options = self._job, self._options
        speaker = job.estimated(job.corpus.speaker(name))
        graph_of = cache(self._graph) if options.fmllr else self._graph

        def search(scoring_pass: Pass, may_be_rough: bool = False) -> Alignments:
            decodable, hmms = Decodable(speaker, scoring_pass), self._hmms[scoring_pass.system]
            return self._pdfs(self._paths(decodable, graph_of, hmms))

        last_pass = self._loop.last_pass(speaker, search)
        decodable, fmllr = Decodable(speaker, last_pass), last_pass.transforms.fmllr
        paths = self._paths(decodable, graph_of, self._hmms[last_pass.system])
        aligned, last = {}, []
        for key, path in paths:  # each fit follows its search, whose models are then still kept
            aligned[key] = self._described(key, path, self._fit(decodable, key, path))
            last.append((key, path))
        lengths = speaker.lengths
        return AlignedSpeaker(
            aligned,
            {key: self._why_not(key, lengths[key]) for key in lengths if key not in aligned},
            both_kinds(speaker, self._pdfs(last), options, fmllr) if keep_transforms else None,
            Tally.of(speaker.environments, job.config.method.needs_environment),
        )

    def _paths(
        self, decodable: Decodable, graph_of: Callable[[str, Hmms], TrainingGraph], hmms: Hmms
    ) -> Iterable[tuple[str, ForcedPath]]:
        for key in filter(self._transcripts.get, decodable.speaker.lengths):
            if path := self._search.best_path(graph_of(key, hmms), decodable, key):
                yield key, path

    def _graph(self, key: str, hmms: Hmms) -> TrainingGraph:
        phones = self._lexicon.graph([word.entry for word in self._transcripts[key]])
        return training_graph(phones, hmms, self._options.careful)

    def _pdfs(self, paths: Iterable[tuple[str, ForcedPath]]) -> dict[str, Indices]:
        return {key: self._transitions.pdfs[path.transition_ids] for key, path in paths}

    def _fit(self, decodable: Decodable, key: str, path: ForcedPath) -> float:
        """Log-likelihood a frame: of the path, less that of a fixed mixture of some pdfs."""
        pdfs, counts = self._any_sound
        chunks, weights = decodable.chunks(key, pdfs=pdfs), as_float32(counts / tuned.FIT_PDFS)
        any_sound = sum(float(frame_likelihoods(chunk, weights).sum()) for chunk in chunks)
        return (path.log_likelihood - any_sound) / len(path.transition_ids)

    def _described(self, key: str, path: ForcedPath, fit: float) -> Aligned:
        ids, transitions = path.transition_ids, self._transitions
        lasts = np.flatnonzero(transitions.ends_phone[ids])
        shift = self._job.model_dir.front_end.config.frame_shift_ms / 1000
        edges = (np.concatenate([[0], lasts + 1]) * shift).round(6).tolist()
        spoken = transitions.phones[ids[lasts]].tolist()
        phones = [
            Interval(self._lexicon.phones[p], *edges[n : n + 2]) for n, p in enumerate(spoken)
        ]
        starts = [n for n, word in enumerate(path.words) if word != NO_WORD]
        words = []
        for first, stop in zip(starts, [*starts[1:], len(spoken)], strict=True):
            while stop - 1 > first and spoken[stop - 1] == self._lexicon.pause:
                stop -= 1
            written = self._transcripts[key][path.words[first]].written
            words.append(Interval(written, edges[first], edges[stop]))
        return Aligned(reordered(ids, transitions), AlignedUtterance(words, phones, fit))

    def _why_not(self, key: str, frames: int) -> str:
        if key not in self._transcripts:
            return "it has no transcript"
        if not self._transcripts[key]:
            return "its transcript has no words"
        return (
            f"no path through its {len(self._transcripts[key])} words and {frames} frames lies "
            f"within the beam of {self._options.beams[-1]:g}"
        )


def _hmms_by_system(
    passes: Iterable[Pass], tree: Tree, pause: int, options: AlignOptions
) -> dict[System, Hmms]:
    """The HMMs of each pass's model. Models with the same transitions share them, and so graphs."""
    by_transitions: dict[bytes, Hmms] = {}
    by_system = {}
    for system, *_ in passes:
        transitions = system.model.transitions
        assert transitions is not None
        if (key := transitions.encode(True)) not in by_transitions:
            by_transitions[key] = Hmms(tree, transitions, pause, options)
        by_system[system] = by_transitions[key]
    return by_system
