"""A speaker's fMLLR and MLLR transforms, estimated against the compensated models."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping

import numpy as np

from ..arrays import Array, Indices, blocks
from ..environment.environment import Environment
from ..errors import NoiseCompError
from ..io.tables import read_alignments
from ..methods.likelihoods import transformed
from ..methods.posteriors import aligned_posteriors
from ..pipeline.adaptation import Adaptation
from ..pipeline.compensator import Compensator
from ..pipeline.hearing import Hearing
from ..pipeline.loading import aligned_pdfs
from ..pipeline.parallel import ordered_map
from ..pipeline.progress import progress
from .fmllr import FmllrStats, TransformOptions
from .mllr import MllrStats

log = logging.getLogger(__name__)

_FRAMES_AT_ONCE = 1024


def estimate_fmllr(
    compensator: Compensator,
    hearing: Hearing,
    alignments: Mapping[str, Indices],
    options: TransformOptions,
    previous: Array | None = None,
) -> Array:
    """From pdf alignments that were made with `previous`, or else by the first pass."""
    final, first_pass = compensator.system(True), compensator.system(False)
    # As in steps/decode_fmllr.sh, the first pass's model chooses the Gaussians the first time.
    from_first = previous is None and np.array_equal(
        final.model.pdf_offsets, first_pass.model.pdf_offsets
    )
    stats = FmllrStats(final.model.dim)
    for environment, inputs, pdfs in _aligned(compensator, hearing, alignments):
        chooser = compensator.model(environment, for_fmllr=not from_first)
        posteriors = aligned_posteriors(chooser, transformed(inputs, previous), pdfs)
        weights = np.where(final.is_silence[pdfs], options.silence_weight, 1)
        stats.add(compensator.model(environment, for_fmllr=True), inputs, posteriors, weights)
    transform = stats.solve(options.min_count)
    if transform is not None:
        return transform
    if previous is not None:
        return previous
    _warn_of_too_little("fMLLR", hearing, stats.count)
    return identity(final.model.dim)


def fmllr_from_alignments(
    adaptation: Adaptation,
    rspecifier: str,
    options: TransformOptions,
    previous: Mapping[str, Array],
) -> dict[str, Array]:
    """Every speaker's transform, from transition-ids that another decoder found."""
    ids, names = dict(read_alignments(rspecifier)), list(adaptation.corpus.data.speakers)
    if ids.keys().isdisjoint(adaptation.corpus.data.utterances):
        raise NoiseCompError(f"{rspecifier} holds none of the utterances. Align this data.")
    compensator = adaptation.compensator
    model = compensator.method(for_fmllr=True).system.model

    def estimate(name: str) -> Array:
        hearing = adaptation.plan_and_hear(adaptation.corpus.speaker(name))
        alignments = {
            key: aligned_pdfs(model, key, ids[key], length, rspecifier)
            for part in hearing.plan
            for key, length in part.lengths.items()
            if key in ids
        }
        return estimate_fmllr(compensator, hearing, alignments, options, previous.get(name))

    found = progress(ordered_map(estimate, names, adaptation.jobs), len(names), "fMLLR", "speaker")
    return dict(zip(names, found, strict=True))


def estimate_mllr(
    compensator: Compensator,
    hearing: Hearing,
    alignments: Mapping[str, Indices],
    options: TransformOptions,
    fmllr: Array | None,
) -> Array | None:
    stats = MllrStats(compensator.system().model.dim)
    for environment, inputs, pdfs in _aligned(compensator, hearing, alignments):
        model, inputs = (
            compensator.model(environment, fmllr is not None),
            transformed(inputs, fmllr),
        )
        stats.add(model, inputs, aligned_posteriors(model, inputs, pdfs))
    transform = stats.solve(options.min_count)
    if transform is None:
        _warn_of_too_little("MLLR", hearing, stats.count)
    return transform


def identity(dim: int) -> Array:
    return np.eye(dim, dim + 1, dtype=np.float32)


def _aligned(
    compensator: Compensator, hearing: Hearing, alignments: Mapping[str, Indices]
) -> Iterator[tuple[Environment | None, Array, Indices]]:
    for part in hearing.plan:
        for key in filter(alignments.__contains__, part.lengths):
            statics, pdfs = hearing.normalised(key), alignments[key]
            for span in blocks(len(pdfs), _FRAMES_AT_ONCE):
                frames = np.arange(span.start, span.stop)
                yield (
                    part.environment,
                    compensator.model_dir.front_end.model_input(statics, frames),
                    pdfs[span],
                )


def _warn_of_too_little(kind: str, hearing: Hearing, count: float) -> None:
    log.warning(
        "no %s for '%s': %.0f frames are too few or too alike", kind, hearing.speaker.name, count
    )
