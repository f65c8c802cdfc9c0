"""This module estimates a speaker's fMLLR and MLLR transforms against the compensated models."""

from __future__ import annotations

import logging
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import fmllr as tuned
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.compensation.job.passes import Pass
from kaldi_noisecomp.compensation.rooms.past import follows_past, kaldi_shaped, through_fmllr
from kaldi_noisecomp.compensation.rooms.stored_transforms import packed
from kaldi_noisecomp.decoding.options import TransformOptions
from kaldi_noisecomp.model.gaussians.likelihoods import transformed
from kaldi_noisecomp.model.gaussians.posteriors import aligned_posteriors

from .aligned_frames import Alignments, aligned_blocks
from .fmllr import FmllrStats
from .mllr import MllrStats

log = logging.getLogger(__name__)


class StoredFmllr(NamedTuple):
    """This tuple holds the kinds of fMLLR transform that are written for a speaker."""

    compensated: Array
    clean: Array
    """The transform for the clean model, which is the kind that Kaldi's steps expect."""
    in_room: Array | None = None
    """In a room, the `packed` transform for the compensated model whose offset follows the past."""


def all_kinds(
    speaker: EstimatedSpeaker,
    alignments: Alignments,
    options: TransformOptions,
    compensated: Array | None,
) -> StoredFmllr:
    """Estimate the kinds of transform that go with `compensated`, for writing.

    If `compensated` is None it becomes the identity, which in a file stands for keeping the first
    pass.
    """
    clean = estimate_kaldi_fmllr(speaker, alignments, options, compensated)
    if compensated is None:
        return StoredFmllr(identity(len(clean)), clean)
    if not follows_past(compensated):
        return StoredFmllr(compensated, clean)
    plain = estimate_fmllr(speaker, alignments, options, compensated, may_follow_past=False)
    assert plain is not None
    return StoredFmllr(kaldi_shaped(plain), clean, packed(compensated))


def estimate_fmllr(
    speaker: EstimatedSpeaker,
    alignments: Alignments,
    options: TransformOptions,
    previous: Array | None = None,
    may_follow_past: bool = True,
    warns: bool = True,
) -> Array | None:
    """Estimate a speaker's fMLLR transform against the compensated model.

    The pdf `alignments` were made with the transform `previous`, or else by the first pass. With
    too little data the result is `previous`, or else None where a compensated first pass is the
    better choice, or else the identity, with a warning if it `warns`. In a room the transform has
    further columns, by which its offset follows the past sound, if it `may_follow_past`.
    """
    final = speaker.fmllr_pass.system
    choosing_pass = _choosing_pass(speaker, previous)
    environments = speaker.environments.by_environment
    followed = speaker.past if may_follow_past and options.fmllr_update_type != "none" else None
    stats = FmllrStats(final.model.dim, followed.size if followed else 0)
    speech, silence = _frame_counts(speaker, alignments)
    count = speech + options.clean_silence_weight * silence
    passes = speaker.prepared.passes
    quiet = {one for one in environments if passes.leaves_out_noise(speaker.fmllr_pass, one)}
    for environment, inputs, pdfs, past in aligned_blocks(speaker, alignments, with_past=True):
        is_compensated = bool(environments) and environment not in quiet
        silence_weight = options.weight_of_silence(speech, silence, is_compensated)
        weights = np.where(final.is_silence[pdfs], silence_weight, 1)
        if not weights.any():
            continue
        if not weights.all():
            kept = np.flatnonzero(weights)
            inputs, pdfs, weights = inputs[kept], pdfs[kept], weights[kept]
            past = None if past is None else past[kept]
        chooser = speaker.model(environment, choosing_pass)
        posteriors = aligned_posteriors(chooser, through_fmllr(inputs, past, previous), pdfs)
        model = speaker.model(environment, speaker.fmllr_pass)
        stats.add(model, inputs, posteriors, weights, past if followed else None)
    if environments and (prior := prior_frames(count)):
        model = speaker.model(next(iter(environments)), speaker.fmllr_pass)
        is_speech = ~final.is_silence[model.gaussian_pdfs]
        stats.add_prior(model, final.gaussian_priors * is_speech, prior)
    transform = stats.solve(options) if count > options.min_count else None
    if transform is not None:
        return transform
    if previous is not None:
        return previous
    if warns:
        _warn_of_too_little("fMLLR", speaker, count)
    return None if environments else identity(final.model.dim)


def estimate_kaldi_fmllr(
    speaker: EstimatedSpeaker,
    alignments: Alignments,
    options: TransformOptions,
    compensated: Array | None,
) -> Array:
    """Estimate the transform that Kaldi's steps expect: from stored features to the clean model.

    `compensated` is the transform that was estimated against the compensated model. That transform
    and that model give the Gaussians' posteriors in the first round.
    """
    final, transform = speaker.fmllr_pass.system, None
    if compensated is not None and not speaker.environments.by_environment:
        return kaldi_shaped(compensated)
    for _ in range(tuned.KALDI_ROUNDS):
        stats = FmllrStats(final.model.dim)
        stored = aligned_blocks(speaker, alignments, features=speaker.stored.normalised)
        for (environment, heard, pdfs, past), (_, inputs, *_) in zip(
            aligned_blocks(speaker, alignments, with_past=transform is None), stored, strict=True
        ):
            if transform is None:
                chooser = speaker.model(environment, _choosing_pass(speaker, compensated))
                chosen_on = through_fmllr(heard, past, compensated)
            else:
                chooser, chosen_on = final.model, transformed(inputs, transform)
            weights = np.where(final.is_silence[pdfs], options.clean_silence_weight, 1)
            stats.add(final.model, inputs, aligned_posteriors(chooser, chosen_on, pdfs), weights)
        if (transform := stats.solve(options)) is None:
            break
    return identity(final.model.dim) if transform is None else transform


def estimate_mllr(
    speaker: EstimatedSpeaker,
    alignments: Alignments,
    options: TransformOptions,
    fmllr: Array | None,
) -> Array | None:
    """Estimate MLLR of the compensated means, after any `fmllr`. Too little data gives None."""
    scoring_pass = speaker.pass_through(fmllr)
    stats = MllrStats(scoring_pass.system.model.dim)
    for environment, inputs, pdfs, past in aligned_blocks(speaker, alignments, follows_past(fmllr)):
        model, inputs = speaker.model(environment, scoring_pass), through_fmllr(inputs, past, fmllr)
        stats.add(model, inputs, aligned_posteriors(model, inputs, pdfs))
    transform = stats.solve(options.min_count)
    if transform is None:
        _warn_of_too_little("MLLR", speaker, stats.count)
    return transform


def identity(dim: int) -> Array:
    return np.eye(dim, dim + 1, dtype=np.float32)


def changes_nothing(fmllr: Array | None) -> bool:
    """Tell whether a transform is absent or the identity, as it is for too little speech."""
    return fmllr is None or np.array_equal(fmllr, np.eye(*fmllr.shape))


def _frame_counts(speaker: EstimatedSpeaker, alignments: Alignments) -> tuple[int, int]:
    """Count the aligned frames of speech and of silence, leaving out digital silence."""
    counts, is_silence = np.zeros(2, int), speaker.fmllr_pass.system.is_silence
    for key in filter(alignments.__contains__, speaker.lengths):
        pdfs = alignments[key]
        live = speaker.live(key).indices(slice(len(pdfs)))
        counts += np.bincount(is_silence[pdfs[live]], minlength=2)
    return int(counts[0]), int(counts[1])


def prior_frames(count: float) -> float:
    """Return the weight in frames of fMLLR's prior, which falls to 0 as `count` grows.

    With a few seconds of speech and no prior, a full transform learns the first pass's errors.
    """
    return tuned.PRIOR_FRAMES * max(0.0, 1 - count / tuned.AMPLE_FRAMES)


def _choosing_pass(speaker: EstimatedSpeaker, fmllr: Array | None) -> Pass:
    """Return the pass whose model gives the Gaussians' posteriors, on features after `fmllr`.

    With no transform yet that is the first pass, as in `steps/decode_fmllr.sh`, provided that its
    Gaussians are those of the final model one for one.
    """
    are_alike = speaker.prepared.passes.have_same_gaussians
    return speaker.first_pass if fmllr is None and are_alike else speaker.fmllr_pass


def _warn_of_too_little(kind: str, speaker: EstimatedSpeaker, count: float) -> None:
    log.warning("no %s for '%s': %.0f frames are too few or too alike", kind, speaker.name, count)
