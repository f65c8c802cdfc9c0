"""fMLLR transforms from a file, which may fit the compensated model or the clean one.

The two kinds look alike, and each ruins the other's model. The likelihood tells them apart.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator

import numpy as np

from ..arrays import Array, Indices, blocks, evenly
from ..environment.environment import Environment
from ..methods.likelihoods import Scorer, frame_likelihoods
from ..pipeline.compensator import Compensator, Transforms
from ..pipeline.hearing import Hearing
from .fmllr import TransformOptions
from .speaker_transforms import estimate_fmllr, identity

log = logging.getLogger(__name__)

_FRAMES = 600
_UTTERANCES = 12
_FRAMES_AT_ONCE = 64
_TOLERATED_LOSS = 0.5  # in log-likelihood a frame


def usable_fmllr(
    compensator: Compensator, hearing: Hearing, given: Array, options: TransformOptions
) -> Array | None:
    """`given`, or one made from it for the compensated model. None if the first pass is better."""
    name, sample = hearing.speaker.name, _SpeechSample(compensator, hearing)
    if not sample.size or np.array_equal(given, identity(len(given))):
        return given
    fit = sample.fit(given)
    if sample.fit(given, compensated=False) > fit:
        log.info("the transform of '%s' fits the clean model; estimating it again", name)
        given = estimate_fmllr(
            compensator, hearing, _best_pdfs(compensator, hearing, given), options
        )
        fit = sample.fit(given)
    if fit < sample.first_pass_fit - _TOLERATED_LOSS:
        log.warning("the transform of '%s' fits worse than none; decoding without it", name)
        return None
    return given


class _SpeechSample:
    """A few frames that the first pass takes for speech. fMLLR does not try to fit the rest."""

    def __init__(self, compensator: Compensator, hearing: Hearing) -> None:
        self._compensator, system = compensator, compensator.system()
        places = [(part, key) for part in hearing.plan for key, n in part.lengths.items() if n]
        places = [places[index] for index in evenly(len(places), _UTTERANCES)]
        self._pieces: list[tuple[Environment | None, Array, Indices]] = []
        for part, key in places:
            frames = evenly(part.lengths[key], _FRAMES // len(places))
            self._pieces.append((part.environment, hearing.normalised(key), frames))
        none = np.zeros((0, system.model.num_pdfs), np.float32)
        scores = np.concatenate([none, *self._scores(Transforms(), True)])
        self._is_speech = ~system.is_silence[scores.argmax(axis=1)]
        self.size = int(self._is_speech.sum())
        self.first_pass_fit = self._mean_likelihood(scores) if self.size else 0.0

    def fit(self, fmllr: Array, compensated: bool = True) -> float:
        """The log-likelihood a frame, with the transform's determinant."""
        scores = np.concatenate(list(self._scores(Transforms(fmllr), compensated)))
        return self._mean_likelihood(scores) + float(np.linalg.slogdet(fmllr[:, :-1])[1])

    def _scores(self, transforms: Transforms, compensated: bool) -> Iterator[Array]:
        scorers: dict[Environment | None, Scorer] = {}
        for environment, statics, frames in self._pieces:
            environment = environment if compensated else None
            if environment not in scorers:
                scorers = {environment: self._compensator.scorer(environment, transforms)}
            yield scorers[environment].score(statics, frames)

    def _mean_likelihood(self, scores: Array) -> float:
        priors = self._compensator.system().pdf_priors
        return float(frame_likelihoods(scores[self._is_speech], priors).mean())


def _best_pdfs(compensator: Compensator, hearing: Hearing, kaldis: Array) -> dict[str, Indices]:
    """Alignments with no graph: each frame's likeliest pdf under both recognisers together."""
    clean, found = compensator.scorer(None, Transforms(kaldis)), {}
    log_priors = np.log(compensator.system().pdf_priors)
    for part in hearing.plan:
        first_pass = compensator.scorer(part.environment)
        for key in filter(part.lengths.__getitem__, part.lengths):
            heard, stored = hearing.normalised(key), hearing.speaker.normalised(key)
            spans = (np.arange(b.start, b.stop) for b in blocks(len(heard), _FRAMES_AT_ONCE))
            scores = (first_pass.score(heard, span) + clean.score(stored, span) for span in spans)
            found[key] = np.concatenate([(both + log_priors).argmax(axis=1) for both in scores])
    return found
