"""This module chooses α of the α-Jacobian on a development set, as Cerisara et al. do."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from kaldi_noisecomp.base.errors import NoiseCompError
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

ALPHAS = (1.0, 1.5, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0)


def tune(job: Job, graph: Graph | None = None, search: SearchOptions | None = None) -> None:
    """Set the job's α on any `--dev-data`: by WER given a graph and text, else by likelihood."""
    config = job.config
    if not config.adaptation.dev_data:
        return
    if "alpha" in config.given:
        raise NoiseCompError("--dev-data chooses --alpha. Give only one of the two.")
    data = read_data_dir(config.adaptation.dev_data, audio=config.enhancement.enhance)
    transcripts = references_of(data, graph.vocabulary) if graph else None
    if transcripts and _sources(data) & _sources(job.given_data):
        raise NoiseCompError(
            f"{data.path} shares its features or audio with the test data, so α would be chosen "
            "on the test transcripts. Pass a separate set as --dev-data."
        )
    # What is known of the test noise says nothing of the development set's.
    without_test_noise = replace(
        config.adaptation, environments="", noise_recording="", noise_alignment=""
    )
    development = Job(job.prepared, data, replace(config, adaptation=without_test_noise))
    options: Any = config.method_options
    costs = {}
    for alpha in ALPHAS:
        development.prepared = job.prepared.with_options(replace(options, alpha=alpha))
        if graph and transcripts:
            decoding = DecodeOptions(
                **{name: getattr(search, name) for name in vars(SearchOptions())}
            )
            costs[alpha] = compute_wer(
                transcripts,
                Recogniser(development, graph, decoding).run().words,
                getattr(search, "ignored", ()),
            ).rate
        else:
            costs[alpha] = -_likelihood(development)
    best = min(costs, key=costs.__getitem__)
    log.info(
        "chose --alpha %g on %s, by %s", best, data.path, "WER" if transcripts else "likelihood"
    )
    job.prepared = job.prepared.with_options(replace(options, alpha=best))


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
