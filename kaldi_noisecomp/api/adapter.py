"""This module is the Python API on arrays of features."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import JobConfig, TrackingOptions
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.compensation.estimation.estimator import Estimator
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.compensation.job.job import prepare_method
from kaldi_noisecomp.compensation.job.source_choice import estimate_by_speaker
from kaldi_noisecomp.compensation.methods.method import Method
from kaldi_noisecomp.compensation.sources.digital_silence import (
    DigitalSilenceAside,
    without_digital_silence,
)
from kaldi_noisecomp.compensation.sources.estimated import SpeakerEstimate
from kaldi_noisecomp.compensation.sources.observer import Observer
from kaldi_noisecomp.compensation.sources.sampled import SpeakerSamples, with_sample
from kaldi_noisecomp.compensation.sources.source import EnvironmentSource
from kaldi_noisecomp.decoding.scoring.decodable import Decodable
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.corpus.corpus import Speaker, checked_features, normalisation_from
from kaldi_noisecomp.model.features import cmvn

from .arguments import PathLike, by_dashed_name
from .array_fmllr import checked_transform, fmllr_of
from .given_environments import GivenEnvironments, Track, checked_track
from .models import ModelLike, loaded

Features = Array | Iterable[Array]


def _is_one(features: Features) -> bool:
    return isinstance(features, np.ndarray) and features.ndim < 3


class Adapter:
    """An adapter prepares a method once for a model directory, then adapts to any environment.

    `options` are those of the command line, with underscores: the method's own, those for
    estimating the environment, `train_data` and `train_ali`.
    """

    def __init__(
        self, model_dir: ModelLike, method: str | type[Method] = "vts", **options: Any
    ) -> None:
        names = [*EstimationOptions.names(), "method", "train-data", "train-ali"]
        values = by_dashed_name(options | {"method": method}, names)
        self._config, opened = JobConfig.from_mapping(values, TrackingOptions), loaded(model_dir)
        self._front_end, self._system = opened.front_end, opened.first_pass
        self._estimator = Estimator(
            self._system, self._config.estimation, self._config.estimate_kind
        )
        self._given = GivenEnvironments(self._config, self._front_end)
        self._prepared = prepare_method(opened, self._config)
        self._prepared.method()

    def estimate(
        self, features: Features, *, cmvn_stats: Array | None = None, noise: Array | None = None
    ) -> Environment:
        """Estimate the environment of one speaker from its features.

        Args:
            features: One utterance or several, each (frames, dim), as in `feats.scp`.
            cmvn_stats: The speaker's, (2, dim + 1); by default computed from `features`.
            noise: Features of a recording of the noise alone, (frames, dim).
        """
        speaker, observer = self._speaker(features, cmvn_stats), self._observer(noise)
        live, restore = without_digital_silence(self._system, speaker)
        environment = restore(SpeakerEstimate(observer).pooled(live))
        return with_sample(environment, list(observer.speaker(speaker).values()))

    def track(
        self, features: Features, *, cmvn_stats: Array | None = None, noise: Array | None = None
    ) -> Any:
        """Follow one speaker's noise as it changes, as `decode` does. Arguments are `estimate`'s.

        Returns:
            A list of (start, stop, environment) that covers the utterance's frames, or such a list
            for each of several utterances. The same few environments recur in all of them.
        """
        speaker, observer = self._speaker(features, cmvn_stats), self._observer(noise)
        source: EnvironmentSource = DigitalSilenceAside(
            estimate_by_speaker(self._config)(observer), self._system
        )
        if self._config.method.needs_training_frames:
            source = SpeakerSamples(source, observer)
        tracks = list(source.environments(speaker).runs.values())
        return tracks[0] if _is_one(features) else tracks

    def adapt(self, environment: Environment | None, *, for_fmllr: bool = False) -> AcousticModel:
        """Return the adapted model. `for_fmllr` selects the one that reads fMLLR features."""
        scoring_pass = self._prepared.passes.for_kaldi(for_fmllr)
        if (own := self._given.copy(environment)) is None:
            return scoring_pass.system.model
        # A further copy gets a model that is not in the cache, so the caller may change it.
        return self._prepared.model_for_kaldi(replace(own), scoring_pass)

    def transform_features(self, features: Array, environment: Environment | Track) -> Array:
        """Return the features to decode with, (frames, dim).

        Only `data-driven-both` changes them. Compute the speaker's CMVN statistics from the result.
        """
        if not self._config.method.changes_features:
            return checked_features(features, self._front_end, "features")
        return self._estimated(features, [environment], None, are_final=False).features("0")

    def estimate_fmllr(
        self,
        features: Features,
        environment: Environment | Track | Sequence[Environment | Track],
        *,
        graph_dir: PathLike | None = None,
        alignments: Indices | Sequence[Indices] | None = None,
        cmvn_stats: Array | None = None,
        **options: Any,
    ) -> Array | None:
        """Estimate one speaker's fMLLR transform for the model of `adapt(..., for_fmllr=True)`.

        Args:
            environment: One for all the features, or what `track` returned for them.
            graph_dir: A graph to decode the features with, as `decode --fmllr` does.
            alignments: Or else each utterance's transition-ids, (frames,).
            options: Those of `decode` for the search and for fMLLR, with underscores.

        Returns:
            The transform, (model dim, model dim + 1), or None where there is too little speech.
        """
        utterances = [features] if _is_one(features) else list(features)
        if _is_one(features) or isinstance(environment, Environment | None):
            environments: Sequence[object] = [environment] * len(utterances)
        else:
            environments = list(environment)
        aligned = [alignments] if _is_one(features) and alignments is not None else alignments
        speaker = self._estimated(utterances, environments, cmvn_stats)
        return fmllr_of(speaker, graph_dir, aligned, options)

    def log_likelihoods(
        self,
        features: Array,
        environment: Environment | Track | None,
        *,
        cmvn_stats: Array | None = None,
        fmllr: Array | None = None,
    ) -> Array:
        """Return the log-likelihoods, (frames, pdfs), of an utterance's features, (frames, dim).

        They are exact for `shrink` too. The CMVN is that of `cmvn_stats`, or else the one that the
        environment was estimated with. `fmllr` is a transform from `estimate_fmllr`.
        """
        model, speaker = self._system.model, self._estimated([features], [environment], cmvn_stats)
        scoring_pass = speaker.pass_through(checked_transform(fmllr, model.dim))
        none = np.zeros((0, model.num_pdfs), np.float32)
        return np.concatenate([none, *Decodable(speaker, scoring_pass).chunks("0")])

    def _observer(self, noise: Array | None) -> Observer:
        if noise is not None:
            noise = checked_features(noise, self._front_end, "noise")
        return Observer(self._estimator, recording=lambda *_: noise)

    def _speaker(self, features: Iterable[Any], cmvn_stats: Array | None) -> Speaker:
        """Make a speaker from arrays of features. Its utterances get the keys 0, 1, ..."""
        front_end = self._front_end
        by_key = {
            str(index): checked_features(utterance, front_end, f"utterance {index}")
            for index, utterance in enumerate([features] if _is_one(features) else features)
        }
        if not by_key:
            raise NoiseCompError("no utterances were given, so there is nothing to estimate from.")
        stats = (
            cmvn.cmvn_stats(by_key.values(), front_end.dim) if cmvn_stats is None else cmvn_stats
        )
        return Speaker(
            "given",
            list(by_key),
            front_end,
            by_key.__getitem__,
            lambda: normalisation_from(np.asarray(stats), front_end, "cmvn_stats"),
        )

    def _estimated(
        self,
        features: Iterable[Any],
        environments: Sequence[object],
        cmvn_stats: Array | None,
        are_final: bool = True,
    ) -> EstimatedSpeaker:
        """Join utterances to their environments or tracks, under the best CMVN that is known.

        Features that `are_final` have been through `transform_features`, which changes their CMVN.
        """
        speaker = self._speaker(features, cmvn_stats)
        if len(environments) != len(speaker.utterances):
            raise NoiseCompError(
                f"there are {len(environments)} tracks for {len(speaker.utterances)} utterances."
            )
        tracks = list(map(checked_track, environments, speaker.lengths.values()))
        if cmvn_stats is None:
            known = getattr(tracks[0][0][2], "normalisation", None)
            if known and not (are_final and self._config.method.changes_features):
                speaker = speaker.with_normalisation(known)
            elif self._front_end.cmvn.means:
                self._given.warn(
                    "the speaker's CMVN is not known, so the features of each call are normalised "
                    "by their own mean. Pass cmvn_stats, or keep the environment's normalisation"
                )
        runs = {
            key: self._given.runs(track, speaker.normalisation)
            for key, track in zip(speaker.utterances, tracks, strict=True)
        }
        heard_in = SpeakerEnvironments(speaker.name, runs)
        return EstimatedSpeaker(speaker, heard_in, self._prepared, has_final_features=are_final)
