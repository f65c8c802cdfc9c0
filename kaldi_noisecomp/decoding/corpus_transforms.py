"""This module estimates all speakers' transforms, for commands whose last pass Kaldi decodes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.job.corpus_environments import CorpusEnvironments
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.compensation.job.passes import Transforms
from kaldi_noisecomp.io.kaldi.alignments import aligned_pdfs
from kaldi_noisecomp.io.kaldi.tables import read_alignments
from kaldi_noisecomp.model.corpus.corpus import Speaker

from .options import PassOptions
from .recogniser import Recogniser
from .search.graph import Graph
from .transforms.given_transforms import usable_fmllr
from .transforms.speaker_transforms import StoredFmllr, all_kinds


def fmllr_from_alignments(
    job: Job,
    graph: Graph | None,
    options: PassOptions,
    rspecifier: str,
    previous: Mapping[str, Array],
) -> dict[str, StoredFmllr]:
    """Estimate all kinds of fMLLR for each speaker, from another decoder's alignments.

    `rspecifier` holds transition-ids, and `previous` any transforms that they were made with.
    """
    ids, names = dict(read_alignments(rspecifier)), list(job.corpus.data.speakers)
    if ids.keys().isdisjoint(job.corpus.data.utterances):
        raise NoiseCompError(f"{rspecifier} holds none of the utterances. Align this data.")
    job.prepare_for(job.passes.of_a_run(with_fmllr=True))
    recogniser = Recogniser(job, graph, replace(options, fmllr=True))

    def estimate(stored: Speaker) -> StoredFmllr:
        speaker = job.estimated(stored)
        alignments = {
            key: aligned_pdfs(job.model_dir.final.model, key, ids[key], length, rspecifier)
            for key, length in speaker.lengths.items()
            if key in ids
        }
        start = usable_fmllr(speaker, previous[speaker.name], options) if previous else None
        fmllr, latest = recogniser.loop.refined_fmllr(
            speaker, recogniser.search_of(speaker), alignments, start
        )
        return all_kinds(speaker, latest, options, fmllr)

    kinds = job.over_speakers("fMLLR", estimate, recogniser.sweeps - 1)
    return dict(zip(names, kinds, strict=True))


def last_pass_transforms(
    job: Job,
    everyone: CorpusEnvironments,
    graph: Graph | None,
    options: PassOptions,
    given: Mapping[str, Array],
    preferred: Mapping[str, Array],
) -> dict[str, Transforms]:
    """Return the transforms to score each speaker through in the last pass.

    `given` holds fMLLR transforms for either the compensated or the clean model, and one of
    `preferred` takes the place of each if it still fits. Whatever else `options` ask for is
    estimated by decoding.
    """
    if not (given or options.fmllr or options.mllr):
        return {}
    job.prepare_for(job.passes.of_a_run(bool(given) or options.fmllr))
    recogniser = Recogniser(job, graph, options)

    numbers = {name: number for number, name in enumerate(job.corpus.data.speakers)}

    def estimate(stored: Speaker) -> tuple[str, Transforms]:
        speaker, name = job.ready(stored, everyone[numbers[stored.name]]), stored.name
        fmllr = usable_fmllr(speaker, given[name], options, preferred.get(name)) if given else None
        return name, recogniser.loop.last_pass(
            speaker, recogniser.search_of(speaker), fmllr
        ).transforms

    return dict(job.over_speakers("transforms", estimate, max(1, recogniser.sweeps - 2)))
