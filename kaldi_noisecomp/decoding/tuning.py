"""This module chooses a method's options on a development set, as Cerisara et al. choose α."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.settings import dashed
from kaldi_noisecomp.compensation.composition.update import MethodOptions
from kaldi_noisecomp.compensation.job.job import Job
from kaldi_noisecomp.io.data.data_dir import DataDir, read_data_dir
from kaldi_noisecomp.io.kaldi.tables import archive_of
from kaldi_noisecomp.model.gaussians.likelihoods import frame_likelihoods

from .options import DecodeOptions
from .recogniser import Recogniser
from .scoring.decodable import Decodable
from .search.graph import Graph
from .search.options import SearchOptions
from .text.references import references_of
from .text.wer import compute_wer

log = logging.getLogger(__name__)


def tune(job: Job, graph: Graph | None = None, search: SearchOptions | None = None) -> None:
    """Choose each option that has candidates and was not given, in turn, on any `--dev-data`.

    The choice is by WER given a graph and text, or else by likelihood.
    """
    config = job.config
    if not config.adaptation.dev_data:
        return
    candidates = config.method.Options.candidates()
    open_names = [name for name in candidates if dashed(name) not in config.given]
    if not open_names:
        flags = " and ".join(f"--{dashed(name)}" for name in candidates)
        raise NoiseCompError(f"--dev-data chooses {flags}. Give only one of the two.")
    data = read_data_dir(config.adaptation.dev_data, audio=config.enhancement.enhance)
    transcripts = references_of(data, graph.vocabulary) if graph else None
    if transcripts:
        check_apart(data, job.given_data, f"--{dashed(open_names[0])}", "--dev-data")
    # What is known of the test noise says nothing of the development set's.
    without_test_noise = replace(
        config.adaptation, environments="", noise_recording="", noise_alignment=""
    )
    development = Job(job.prepared, data, replace(config, adaptation=without_test_noise))

    def cost(options: MethodOptions) -> float:
        development.prepared = job.prepared.with_options(options)
        if not (graph and transcripts):
            return -_likelihood(development)
        decoding = DecodeOptions(**{name: getattr(search, name) for name in vars(SearchOptions())})
        words = Recogniser(development, graph, decoding).run().words
        return compute_wer(transcripts, words, getattr(search, "ignored", ())).rate

    best, measure = config.method_options, "WER" if transcripts else "likelihood"
    for name in open_names:
        best = min((replace(best, **{name: value}) for value in candidates[name]), key=cost)
        chosen = str(getattr(best, name)).removesuffix(".0")
        log.info("chose --%s %s on %s, by %s", dashed(name), chosen, data.path, measure)
    job.prepared = job.prepared.with_options(best)


def check_apart(development: DataDir, test: DataDir, chosen: str, role: str) -> None:
    """Raise an error if what is `chosen` on a development set would see the test transcripts."""
    if _sources(development) & _sources(test):
        raise NoiseCompError(
            f"{development.path} shares its features or audio with the test data, so {chosen} "
            f"would be chosen on the test transcripts. Pass a separate set as {role}."
        )


def _sources(data: DataDir) -> set[tuple[str, str]]:
    """Return each utterance's key with its archive or audio, to tell if two sets overlap."""
    features = {(key, str(Path(archive_of(line)).resolve())) for key, line in data.features.items()}
    return features or {(key, span.name) for key, span in data.audio.items()}


def _likelihood(development: Job) -> float:
    """Return the total log-likelihood of the development set in the first pass, with no graph."""
    total, priors = 0.0, development.model_dir.first_pass.pdf_priors
    for speaker in development.corpus:
        decodable = Decodable(development.estimated(speaker), development.passes.first)
        for key in speaker.utterances:
            total += sum(float(frame_likelihoods(c, priors).sum()) for c in decodable.chunks(key))
    return total
