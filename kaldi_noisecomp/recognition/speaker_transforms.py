"""A speaker's fMLLR and MLLR transforms, estimated against the compensated models."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ..arrays import Array, Indices, blocks
from ..environment.environment import Environment
from ..gmm.likelihoods import transformed
from ..gmm.posteriors import aligned_posteriors
from ..pipeline.adapted_speaker import AdaptedSpeaker
from .fmllr import FmllrStats
from .mllr import MllrStats
from .options import TransformOptions

log = logging.getLogger(__name__)

_FRAMES_AT_ONCE = 1024
_KALDI_ROUNDS = 2

Alignments = Mapping[str, Indices]
"""The pdf of each frame, by utterance."""


def estimate_fmllr(
    speaker: AdaptedSpeaker,
    alignments: Alignments,
    options: TransformOptions,
    previous: Array | None = None,
) -> Array:
    """From pdf alignments that were made with `previous`, or else by the first pass."""
    compensator = speaker.compensator
    final, first_pass = compensator.system(True), compensator.system(False)
    # As in steps/decode_fmllr.sh, the first pass's model chooses the Gaussians the first time.
    from_first = previous is None and np.array_equal(
        final.model.pdf_offsets, first_pass.model.pdf_offsets
    )
    stats = FmllrStats(final.model.dim)
    for environment, inputs, pdfs in _aligned(speaker, alignments):
        chooser = compensator.model(environment, for_fmllr=not from_first)
        posteriors = aligned_posteriors(chooser, transformed(inputs, previous), pdfs)
        weights = np.where(final.is_silence[pdfs], options.silence_weight, 1)
        stats.add(compensator.model(environment, for_fmllr=True), inputs, posteriors, weights)
    transform = stats.solve(options)
    if transform is not None:
        return transform
    if previous is not None:
        return previous
    _warn_of_too_little("fMLLR", speaker, stats.count)
    return identity(final.model.dim)


def estimate_kaldi_fmllr(
    speaker: AdaptedSpeaker,
    alignments: Alignments,
    options: TransformOptions,
    own: Array,
) -> Array:
    """The transform that Kaldi's steps expect: from the stored features to the clean model.

    `own` fits the compensated model. It and the compensated model choose the Gaussians at first.
    """
    compensator = speaker.compensator
    final, transform = compensator.system(True), None
    if not speaker.environments.utterances_of:
        return own
    for _ in range(_KALDI_ROUNDS):
        stats = FmllrStats(final.model.dim)
        stored = _aligned(speaker, alignments, speaker.stored.normalised)
        for (environment, heard, pdfs), (_, inputs, _) in zip(
            _aligned(speaker, alignments), stored, strict=True
        ):
            if transform is None:
                chooser, chosen_on = compensator.model(environment, True), transformed(heard, own)
            else:
                chooser, chosen_on = final.model, transformed(inputs, transform)
            weights = np.where(final.is_silence[pdfs], options.silence_weight, 1)
            stats.add(final.model, inputs, aligned_posteriors(chooser, chosen_on, pdfs), weights)
        if (transform := stats.solve(options)) is None:
            break
    return identity(final.model.dim) if transform is None else transform


def estimate_mllr(
    speaker: AdaptedSpeaker,
    alignments: Alignments,
    options: TransformOptions,
    fmllr: Array | None,
) -> Array | None:
    compensator = speaker.compensator
    stats = MllrStats(compensator.system().model.dim)
    for environment, inputs, pdfs in _aligned(speaker, alignments):
        model, inputs = (
            compensator.model(environment, fmllr is not None),
            transformed(inputs, fmllr),
        )
        stats.add(model, inputs, aligned_posteriors(model, inputs, pdfs))
    transform = stats.solve(options.min_count)
    if transform is None:
        _warn_of_too_little("MLLR", speaker, stats.count)
    return transform


def identity(dim: int) -> Array:
    return np.eye(dim, dim + 1, dtype=np.float32)


def _aligned(
    speaker: AdaptedSpeaker,
    alignments: Alignments,
    features: Callable[[str], Array] | None = None,
) -> Iterator[tuple[Environment | None, Array, Indices]]:
    for key in filter(alignments.__contains__, speaker.lengths):
        statics, pdfs = (features or speaker.normalised)(key), alignments[key]
        for span in blocks(len(pdfs), _FRAMES_AT_ONCE):
            for start, stop, environment in speaker.environments.within(key, span):
                inputs = speaker.front_end.model_input(statics, np.arange(start, stop))
                yield environment, inputs, pdfs[start:stop]


def _warn_of_too_little(kind: str, speaker: AdaptedSpeaker, count: float) -> None:
    log.warning("no %s for '%s': %.0f frames are too few or too alike", kind, speaker.name, count)
