"""This module is the Python API for live audio."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.compensation.config import JobConfig, TrackingOptions
from kaldi_noisecomp.compensation.environment.options import EstimationOptions
from kaldi_noisecomp.decoding.live.listener import LiveResult
from kaldi_noisecomp.decoding.live.stream import CheckedStream
from kaldi_noisecomp.decoding.options import LiveOptions
from kaldi_noisecomp.model.corpus.corpus import checked_features
from kaldi_noisecomp.model.directory.options import ModelOptions
from kaldi_noisecomp.tasks.listening.loading import load_for_streams

from .arguments import PathLike, by_dashed_name, checked_audio, checked_path, checked_rate
from .models import ModelLike, as_files

_NAMES = [
    *TrackingOptions.names(), *ModelOptions.names(), *EstimationOptions.names(),
    *LiveOptions.names(), "enhance", "mllr",
]  # fmt: skip


class LiveRecogniser:
    """A live recogniser loads a model and a graph once, for any number of streams and threads.

    Args:
        graph_dir: By default `graph` in the model directory.
        options: Those of `kaldi-noisecomp listen`, with underscores.
    """

    def __init__(
        self, model_dir: ModelLike, graph_dir: PathLike | None = None, **options: Any
    ) -> None:
        with as_files(model_dir, by_dashed_name(options, _NAMES)) as values:
            config = JobConfig.from_mapping(values | {"live": True}, TrackingOptions)
            model = Path(values["model-dir"])
            graph = checked_path(graph_dir or model / "graph", "graph_dir")
            self._shared = load_for_streams(model, graph, config, LiveOptions.pick(values))

    @property
    def sample_rate(self) -> int:
        """Return the model's sample rate. A stream resamples any other."""
        return int(self._shared.front_end.config.sample_rate)


class Stream:
    """A stream recognises one speaker's sound as it arrives. It serves one thread at a time.

    How the sound is cut into chunks changes no result.

    Args:
        sample_rate: That of the audio; by default the model's.
        speaker: A file that `save` wrote, from which the stream goes on learning.
    """

    def __init__(
        self,
        recogniser: LiveRecogniser,
        sample_rate: int | None = None,
        speaker: PathLike | None = None,
    ) -> None:
        if not isinstance(recogniser, LiveRecogniser):
            raise NoiseCompError("a stream needs a LiveRecogniser(model_dir, graph_dir). Make one.")
        rate = recogniser.sample_rate if sample_rate is None else checked_rate(sample_rate)
        self._front_end, self._odd_byte = recogniser._shared.front_end, b""
        self._stream = CheckedStream(recogniser._shared, rate)
        if speaker is not None:
            self._stream.restore(Path(speaker))

    def accept_audio(self, audio: Array | bytes) -> list[LiveResult]:
        """Take the next samples, and return the results that they bring, oldest first.

        Args:
            audio: An array, (samples,) or (samples, channels), of int16, int32 or floats with a
                full scale of 1; or else the bytes of 16-bit little-endian mono samples.
        """
        if isinstance(audio, bytes | bytearray | memoryview):
            content = self._odd_byte + bytes(audio)
            count = len(content) // 2
            audio, self._odd_byte = np.frombuffer(content, "<i2", count), content[2 * count :]
        return self._stream.accept_audio(checked_audio(np.asarray(audio)).mean(axis=0))

    def accept_features(self, features: Array) -> list[LiveResult]:
        """Take the next frames as `feats.scp` holds them, (frames, dim), and return the results."""
        return self._stream.accept_features(checked_features(features, self._front_end, "features"))

    def finish(self) -> list[LiveResult]:
        """End the sound, and return the results that are left. The last is a final one.

        The stream may then take more of the same speaker.
        """
        self._odd_byte = b""
        return self._stream.finish()

    def save(self, path: PathLike) -> None:
        """Save what the stream has learnt of the speaker and the noises, for a later stream."""
        self._stream.save(Path(path))

    @property
    def noise_db(self) -> float | None:
        """Return the noise's present level in dB below full scale, or None if it is not known."""
        return self._stream.noise_db
