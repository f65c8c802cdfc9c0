"""This module gathers a stream's fMLLR statistics as it goes, and solves between utterances."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from itertools import groupby

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.constants import live as tuned
from kaldi_noisecomp.compensation.job.passes import WarpUse
from kaldi_noisecomp.decoding.transforms.fmllr import FmllrStats
from kaldi_noisecomp.decoding.transforms.speaker_transforms import prior_frames
from kaldi_noisecomp.model.gaussians.likelihoods import transformed
from kaldi_noisecomp.model.gaussians.posteriors import aligned_posteriors

from .scorer import Adapted, Scored
from .shared import Shared

_KINDS = ("speech", "silence")
_STEPS_AT_ONCE = 12


class LiveFmllr:
    """This class counts each step once the best path has settled on its pdfs.

    Speech and silence are counted apart, as their ratio decides what silence weighs.
    """

    def __init__(self, shared: Shared) -> None:
        self._shared, self._system = shared, shared.prepared.model_dir.final
        self._stats = {kind: FmllrStats(self._system.model.dim) for kind in _KINDS}
        self._waiting: deque[tuple[int, Scored]] = deque()
        self._latest: Adapted | None = None
        self.is_due = False
        """Whether an utterance has ended since the transform was estimated."""
        self.transform: Array | None = None

    def add(self, scored: Scored, first_frame: int, pdfs: Indices) -> None:
        """Take a step that starts at `first_frame` of the best path so far, which has `pdfs`."""
        self._waiting.append((first_frame, scored))
        if len(self._waiting) == tuned.FMLLR_LAG_STEPS + _STEPS_AT_ONCE:
            self._count(_STEPS_AT_ONCE, pdfs)

    def end_utterance(self, pdfs: Indices, has_speech: bool) -> None:
        """Count the remaining steps of an utterance, whose best path has `pdfs`."""
        self._count(len(self._waiting), pdfs)
        self.is_due |= has_speech

    def estimate(self) -> None:
        """Estimate the transform anew, if there has been enough speech."""
        self.is_due = False
        options, (speech, silence) = self._shared.options, self._stats.values()
        count = speech.count + options.clean_silence_weight * silence.count
        if not self._latest or count <= options.min_count:
            return
        adapts = self._shared.config.method.needs_environment
        stats = FmllrStats(self._system.model.dim)
        stats.merge(speech, 1)
        stats.merge(silence, options.weight_of_silence(speech.count, silence.count, adapts))
        if adapts and (prior := prior_frames(count)):
            final = self._latest.prepared.passes.after_fmllr(WarpUse.DROP_ALONE)
            model = self._latest.model(final)
            is_speech = ~self._system.is_silence[model.gaussian_pdfs]
            stats.add_prior(model, final.system.gaussian_priors * is_speech, prior)
        solved = stats.solve(options, self.transform, tuned.FMLLR_ITERATIONS)
        self.transform = self.transform if solved is None else solved

    def _count(self, steps: int, pdfs: Indices) -> None:
        """Add the oldest waiting `steps` to the statistics."""
        taken = [self._waiting.popleft() for _ in range(steps)]
        if not len(pdfs):
            return
        front_end = self._shared.front_end
        for adapted, run in groupby(taken, lambda waiting: waiting[1].adapted):
            inputs, aligned = [], []
            for first, (_, statics, step, _) in run:
                inputs.append(front_end.model_input(statics, step.frames[step.is_live]))
                aligned.append(pdfs[first + np.flatnonzero(step.is_live)])
            self._count_frames(adapted, np.concatenate(inputs), np.concatenate(aligned))

    def _count_frames(self, adapted: Adapted, inputs: Array, pdfs: Indices) -> None:
        """Count frames against the final model. If that has not scored them, its sketch will do."""
        self._latest = adapted = (self.transform is None and adapted.sketch) or adapted
        passes, is_silence = adapted.prepared.passes, self._system.is_silence[pdfs]
        for stats, is_own in zip(self._stats.values(), (~is_silence, is_silence), strict=True):
            if not is_own.any():
                continue
            chooser = model = adapted.model(passes.after_fmllr(WarpUse.DROP_ALONE))
            if self.transform is None and passes.have_same_gaussians:
                chooser = adapted.model(passes.first)
            own = inputs[is_own]
            posteriors = aligned_posteriors(chooser, transformed(own, self.transform), pdfs[is_own])
            stats.add(model, own, posteriors, np.ones(len(own)))
            if stats.count > tuned.FMLLR_MEMORY:
                stats.merge(stats, tuned.FMLLR_MEMORY / stats.count - 1)

    def saved(self) -> dict[str, Array]:
        saved = {} if self.transform is None else {"fmllr": self.transform}
        for kind, stats in self._stats.items():
            saved[f"{kind}_count"] = np.array(stats.count)
            saved[f"{kind}_linear"], saved[f"{kind}_scatters"] = stats.linear, stats.scatters
        return saved

    def restore(self, saved: Mapping[str, Array]) -> None:
        if "fmllr" in saved:
            self.transform = saved["fmllr"].reshape(self._stats["speech"].linear.shape)
        for kind, stats in self._stats.items():
            if f"{kind}_count" in saved:
                stats.count = float(saved[f"{kind}_count"])
                stats.linear[:], stats.scatters[:] = (
                    saved[f"{kind}_linear"],
                    saved[f"{kind}_scatters"],
                )
