"""This module is the Python API on arrays: of features to adapt to, and of audio to clean."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import (
    JobConfig,
)
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.compensation.environment.timeline import SpeakerEnvironments
from kaldi_noisecomp.compensation.estimation.estimator import Estimator
from kaldi_noisecomp.compensation.job.estimated_speaker import EstimatedSpeaker
from kaldi_noisecomp.compensation.job.job import prepare_method
from kaldi_noisecomp.compensation.sources.digital_silence import without_digital_silence
from kaldi_noisecomp.compensation.sources.estimated import SpeakerEstimate
from kaldi_noisecomp.compensation.sources.observer import Observer
from kaldi_noisecomp.compensation.sources.sampled import with_sample
from kaldi_noisecomp.decoding.scoring.decodable import Decodable
from kaldi_noisecomp.enhancement.options import EnhanceOptions
from kaldi_noisecomp.io.audio.samples import FULL_SCALE
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.corpus.corpus import Speaker, checked_features, normalisation_from
from kaldi_noisecomp.model.directory.loading import open_model_dir
from kaldi_noisecomp.model.directory.model_dir import ModelDir
from kaldi_noisecomp.model.directory.options import ModelOptions
from kaldi_noisecomp.model.features import cmvn
from kaldi_noisecomp.model.features.front_end import FrontEnd

from .arguments import PathLike, by_dashed_name, checked_audio, checked_rate, to_16_bits


def enhance_audio(
    audio: Array | Sequence[Array],
    sample_rate: int,
    *,
    denoise: bool | str = "auto",
    dereverb: bool | str = "auto",
    mix_back: float = EnhanceOptions.mix_back,
) -> Any:
    """Do as `kaldi-noisecomp enhance` to one speaker's audio.

    Args:
        audio: An array, (samples,) or (samples, channels), or a list of them. Floats have a full
            scale of 1, and int16 or int32 their own.

    Returns:
        The first channel, (samples,), with the type of the input; a list for a list.
    """
    from kaldi_noisecomp.enhancement.waveforms import enhance_waveforms

    options = EnhanceOptions(str(denoise), str(dereverb), mix_back)
    rate = checked_rate(sample_rate)
    given = [audio] if isinstance(audio, np.ndarray) else list(map(np.asarray, audio))
    sounds = list(map(checked_audio, given))
    if len(set(map(len, sounds))) > 1:
        raise NoiseCompError("the arrays differ in their number of channels. Pass them apart.")
    cleaned = [
        (new.clip(-FULL_SCALE, FULL_SCALE - 1) / to_16_bits(old)).astype(old.dtype)
        for new, old in zip(enhance_waveforms(sounds, rate, options), given, strict=True)
    ]
    return cleaned[0] if isinstance(audio, np.ndarray) else cleaned


def _speaker(
    utterances: list[Array], front_end: FrontEnd, normalisation: cmvn.Normalisation
) -> Speaker:
    """Make a nameless speaker from arrays of features. Its utterances get the keys 0, 1, ..."""
    by_key = {str(index): utterance for index, utterance in enumerate(utterances)}
    return Speaker("", list(by_key), front_end, by_key.__getitem__, lambda: normalisation)


def load_model_dir(
    path: PathLike,
    mfcc_config: PathLike | None = None,
    *,
    data_dir: PathLike | None = None,
    model: str | None = None,
    pitch_dims: int | None = None,
    silence_phones: Iterable[int] = (),
) -> ModelDir:
    """Read a Kaldi model directory and work out its front end.

    Args:
        path: It may also be a model of MFA, or the name of one that has been downloaded.
        mfcc_config: By default `data_dir`'s `conf/mfcc.conf`, then `./conf/mfcc.conf`.
        data_dir: Also stands in for a missing `full.mat`.
        model: Use this model alone, such as `"final.mdl"` of a SAT directory.
    """
    options = ModelOptions(
        mfcc_config=os.fspath(mfcc_config or ""),
        model=model or "",
        pitch_dims=-1 if pitch_dims is None else pitch_dims,
        silence_phones=":".join(map(str, silence_phones)),
    )
    return open_model_dir(Path(path), options, read_data_dir(data_dir) if data_dir else None)


class Adapter:
    """An adapter prepares a method once for a model directory, then adapts to any environment.

    `options` are those of the command line, with underscores: the method's own, those for
    estimating the environment, `train_data` and `train_ali`.
    """

    def __init__(self, model_dir: ModelDir, method: str = "vts", **options: Any) -> None:
        values = by_dashed_name(options, [*EstimationOptions.names(), "train-data", "train-ali"])
        self._config = JobConfig.from_mapping({**values, "method": method})
        self._front_end = model_dir.front_end
        self._estimator = Estimator(
            model_dir.first_pass,
            self._config.estimation,
            self._config.estimate_kind,
        )
        self._prepared = prepare_method(model_dir, self._config)
        self._prepared.method()

    def estimate(
        self,
        features: Array | Iterable[Array],
        *,
        cmvn_stats: Array | None = None,
        noise: Array | None = None,
    ) -> Environment:
        """Estimate the environment of one speaker from its features.

        Args:
            features: One utterance or several, each (frames, dim), as in `feats.scp`.
            cmvn_stats: The speaker's, (2, dim + 1); by default computed from `features`.
            noise: Features of a recording of the noise alone, (frames, dim).
        """
        front_end = self._front_end
        is_one = isinstance(features, np.ndarray) and features.ndim < 3
        utterances = [
            checked_features(utterance, front_end, f"utterance {index}")
            for index, utterance in enumerate([features] if is_one else features)
        ]
        if not utterances:
            raise NoiseCompError("no utterances were given, so there is nothing to estimate from.")
        stats = cmvn.cmvn_stats(utterances, front_end.dim) if cmvn_stats is None else cmvn_stats
        normalisation = normalisation_from(np.asarray(stats), front_end, "cmvn_stats")
        speaker = _speaker(utterances, front_end, normalisation)
        if noise is not None:
            noise = checked_features(noise, front_end, "noise")
        observer = Observer(self._estimator, recording=lambda *_: noise)
        live, restore = without_digital_silence(self._prepared.model_dir.first_pass, speaker)
        environment = restore(SpeakerEstimate(observer).pooled(live))
        return with_sample(environment, list(observer.speaker(speaker).values()))

    def adapt(self, environment: Environment, *, for_fmllr: bool = False) -> AcousticModel:
        """Return the adapted model. `for_fmllr` selects the one that reads fMLLR features."""
        environment.check_fits(self._front_end)
        # The prepared method caches by the environment's identity, so a copy gets a fresh model.
        scoring_pass = self._prepared.passes.for_kaldi(for_fmllr)
        return self._prepared.model_for_kaldi(replace(environment), scoring_pass)

    def transform_features(self, features: Array, environment: Environment) -> Array:
        """Return the features to decode with, (frames, dim).

        Only `data-driven-both` changes them. Compute the speaker's CMVN statistics from the result.
        """
        features = checked_features(features, self._front_end, "features")
        if not self._config.method.changes_features:
            return features
        environment.check_fits(self._front_end)
        transform = self._prepared.feature_transform(environment)
        if environment.normalisation is None:
            return transform(features)
        return environment.normalisation.undo(transform(environment.normalisation.apply(features)))

    def log_likelihoods(
        self, features: Array, environment: Environment, *, cmvn_stats: Array | None = None
    ) -> Array:
        """Return the log-likelihoods, (frames, pdfs), of an utterance's features, (frames, dim).

        They are exact for `shrink` too. The CMVN is that of `cmvn_stats`, or else the one that the
        environment was estimated with.
        """
        front_end = self._front_end
        environment.check_fits(front_end)
        features = checked_features(features, front_end, "features")
        normalisation = None if self._config.method.changes_features else environment.normalisation
        if cmvn_stats is not None or normalisation is None:
            stats = cmvn.cmvn_stats([features], front_end.dim) if cmvn_stats is None else cmvn_stats
            normalisation = normalisation_from(np.asarray(stats), front_end, "cmvn_stats")
        none = np.zeros((0, self._prepared.model_dir.first_pass.model.num_pdfs), np.float32)
        stored = _speaker([features], front_end, normalisation)
        heard_in = environment if self._config.method.needs_environment else None
        environments = SpeakerEnvironments.uniform("", stored.lengths, heard_in)
        speaker = EstimatedSpeaker(stored, environments, self._prepared, has_final_features=True)
        return np.concatenate([none, *Decodable(speaker, speaker.first_pass).chunks("0")])
