"""Choosing α of the α-Jacobian on a development set, as Cerisara et al. do."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import NoiseCompError
from ..io.data_dir import DataDir, read_data_dir
from ..io.tables import archive_of
from ..methods.likelihoods import frame_likelihoods
from ..pipeline.adaptation import Adaptation
from .recogniser import DecodeOptions, Recogniser
from .scoring import score
from .search import Graph, SearchOptions

log = logging.getLogger(__name__)

ALPHAS = (1.0, 1.5, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0)


def tune(
    adaptation: Adaptation, graph: Graph | None = None, search: SearchOptions | None = None
) -> None:
    """Set α on `--dev-data`: by WER given a graph and transcripts, else by likelihood."""
    recipe = adaptation.recipe
    if not recipe.adaptation.dev_data:
        return
    if "alpha" in recipe.given:
        raise NoiseCompError("--dev-data chooses --alpha. Give only one of the two.")
    data = read_data_dir(recipe.adaptation.dev_data)
    transcripts = data.transcripts() if graph else None
    if transcripts and _sources(data) & _sources(adaptation.corpus.data):
        raise NoiseCompError(
            f"{data.path} shares its features or audio with the test data, so α would be chosen "
            "on the test transcripts. Pass a separate set as --dev-data."
        )
    # What is known of the test noise says nothing of the development set's.
    own = replace(recipe.adaptation, environments="", noise_recording="", noise_alignment="")
    development = Adaptation(adaptation.compensator, data, replace(recipe, adaptation=own))
    options: Any = recipe.method_options
    costs = {}
    for alpha in ALPHAS:
        development.compensator = adaptation.compensator.with_options(replace(options, alpha=alpha))
        if graph and transcripts:
            decoding = DecodeOptions(
                **{name: getattr(search, name) for name in vars(SearchOptions())}
            )
            costs[alpha] = score(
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
    adaptation.compensator = adaptation.compensator.with_options(replace(options, alpha=best))


def _sources(data: DataDir) -> set[tuple[str, str]]:
    features = {(key, str(Path(archive_of(line)).resolve())) for key, line in data.features.items()}
    return features or {(key, span.name) for key, span in data.audio.items()}


def _likelihood(development: Adaptation) -> float:
    total, priors = 0.0, development.model_dir.first_pass.pdf_priors
    for speaker in development.corpus:
        for part in development.planner.plan(speaker):
            scorer = development.compensator.scorer(part.environment)
            for key in part.lengths:
                chunks = scorer.chunks(speaker.normalised(key))
                total += sum(float(frame_likelihoods(chunk, priors).sum()) for chunk in chunks)
    return total
