"""This module reads fMLLR transforms, which may fit the compensated model or the clean one.

The two kinds look alike, and each ruins the other's model. The likelihood tells them apart.
"""

from __future__ import annotations

import logging

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, blocks, evenly
from kaldi_noisecomp.base.constants import fmllr as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.compensation.rooms.past import follows_past
from kaldi_noisecomp.compensation.rooms.stored_transforms import unpacked
from kaldi_noisecomp.decoding.options import TransformOptions
from kaldi_noisecomp.decoding.scoring.decodable import Decodable
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.kaldi.tables import read_matrices
from kaldi_noisecomp.model.directory.model_dir import ModelDir
from kaldi_noisecomp.model.gaussians.likelihoods import frame_likelihoods

from .speaker_transforms import estimate_fmllr, identity

log = logging.getLogger(__name__)

_FRAMES_AT_ONCE = 64


def read_transforms(rspecifier: str, model_dir: ModelDir) -> dict[str, Array]:
    """Read fMLLR transforms of any kind by speaker, or none if `rspecifier` is empty."""
    dim, entries = model_dir.final.model.dim, read_matrices(rspecifier) if rspecifier else ()
    return {key: unpacked(matrix, dim, f"{rspecifier} ('{key}')") for key, matrix in entries}


def load_transforms(rspecifier: str, model_dir: ModelDir, data: DataDir) -> dict[str, Array]:
    """Read an fMLLR transform for each speaker of `data`, or none if `rspecifier` is empty."""
    if not rspecifier:
        return {}
    transforms, dim = dict(read_matrices(rspecifier)), model_dir.final.model.dim
    for speaker in data.speakers:
        if speaker not in transforms or transforms[speaker].shape != (dim, dim + 1):
            raise NoiseCompError(
                f"{rspecifier} has no {dim} x {dim + 1} transform for speaker '{speaker}'. "
                "Estimate the transforms for this model and data."
            )
    return transforms


def usable_fmllr(
    speaker: EstimatedSpeaker,
    given: Array,
    options: TransformOptions,
    preferred: Array | None = None,
) -> Array | None:
    """Return a transform that fits the compensated model, or None if the first pass is better.

    That is `preferred` unless it is absent or stale, and otherwise `given`. If the transform fits
    the clean model, a new one is estimated with its help.
    """
    sample, clean = _SpeechSample(speaker), speaker.unadapted()
    if preferred is not None and _is_fresh(sample, speaker, preferred, given):
        given = preferred
    if np.array_equal(given, identity(len(given))):
        return None if speaker.environments.by_environment else given
    if not sample.frames:
        return given
    fit = sample.fit(speaker, given)
    if not follows_past(given) and sample.fit(clean, given) > fit:
        log.info("the transform of '%s' fits the clean model; estimating it again", speaker.name)
        alignments = _best_pdfs(
            Decodable(speaker, speaker.first_pass), Decodable(clean, clean.pass_through(given))
        )
        if (again := estimate_fmllr(speaker, alignments, options)) is None:
            return None
        given, fit = again, sample.fit(speaker, again)
    if fit < sample.first_pass_fit - tuned.TOLERATED_LOSS:
        log.warning("the transform of '%s' fits worse than none; decoding without it", speaker.name)
        return None
    return given


def _is_fresh(
    sample: _SpeechSample, speaker: EstimatedSpeaker, preferred: Array, other: Array
) -> bool:
    """Tell whether `preferred`, which should fit the compensated model, belongs to this speech.

    One that is left from other data explains the speech worse than the first pass does, or than
    `other` does with the clean model.
    """
    if preferred.shape != other.shape and preferred.shape != _shape_in_room(speaker):
        return False
    if not sample.frames or np.array_equal(preferred, other):
        return True
    rival = max(sample.first_pass_fit, sample.fit(speaker.unadapted(), other))
    if sample.fit(speaker, preferred) >= rival - tuned.STALE_LOSS:
        return True
    log.info("the preferred transform of '%s' does not fit; taking the other", speaker.name)
    return False


def _shape_in_room(speaker: EstimatedSpeaker) -> tuple[int, int] | None:
    """Return the shape of a transform that follows this speaker's past, or None if dry."""
    dim = speaker.front_end.model_dim
    return (dim, dim + 1 + speaker.past.size) if speaker.past else None


class _SpeechSample:
    """A speech sample judges transforms on a few frames that the first pass takes for speech.

    The other frames are left out because fMLLR does not try to fit them.
    """

    def __init__(self, speaker: EstimatedSpeaker) -> None:
        self._system, first_pass = speaker.first_pass.system, Decodable(speaker, speaker.first_pass)
        keys = [key for key, length in speaker.lengths.items() if length]
        keys = [keys[index] for index in evenly(len(keys), tuned.JUDGED_UTTERANCES)]
        self.frames: dict[str, Indices] = {}
        self._first_pass_scores: list[Array] = []
        self._fits: dict[tuple[EstimatedSpeaker, bytes], float] = {}
        for key in keys:
            frames = evenly(speaker.lengths[key], tuned.JUDGED_FRAMES // len(keys))
            scores = first_pass.at(key, frames)
            is_speech = ~self._system.is_silence[scores.argmax(axis=1)]
            if is_speech.any():
                self.frames[key] = frames[is_speech]
                self._first_pass_scores.append(scores[is_speech])

    @property
    def first_pass_fit(self) -> float:
        """Return the sample's log-likelihood per frame without any transform."""
        return self._per_frame(self._first_pass_scores)

    def fit(self, speaker: EstimatedSpeaker, fmllr: Array) -> float:
        """Return the sample's log-likelihood per frame, with the transform's determinant.

        The result is kept, since finding it adapts a model to each state of the noise.
        """
        trial = speaker, fmllr.tobytes()
        if trial not in self._fits:
            decodable = Decodable(speaker, speaker.pass_through(fmllr))
            scores = [decodable.at(key, frames) for key, frames in self.frames.items()]
            volume = np.linalg.slogdet(fmllr[:, : len(fmllr)])[1]
            self._fits[trial] = self._per_frame(scores) + float(volume)
        return self._fits[trial]

    def _per_frame(self, scores: list[Array]) -> float:
        return float(frame_likelihoods(np.concatenate(scores), self._system.pdf_priors).mean())


def _best_pdfs(one: Decodable, other: Decodable) -> dict[str, Indices]:
    """Align without a graph, by taking each frame's likeliest pdf under both decodables at once."""
    log_priors, alignments = np.log(one.speaker.first_pass.system.pdf_priors), {}
    for key, length in one.speaker.lengths.items():
        spans = (np.arange(span.start, span.stop) for span in blocks(length, _FRAMES_AT_ONCE))
        if best := [(one.at(key, s) + other.at(key, s) + log_priors).argmax(1) for s in spans]:
            alignments[key] = np.concatenate(best)
    return alignments
