"""This module provides the features of a data directory, one speaker at a time."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from kaldi_noisecomp.base.arrays import Array, Indices, as_float32, blocks, evenly
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.progress import Portion
from kaldi_noisecomp.io.data.audio_selection import select_audio
from kaldi_noisecomp.io.data.data_dir import DataDir
from kaldi_noisecomp.io.kaldi.tables import read_entry, read_finite_matrix
from kaldi_noisecomp.model.digital_silence import LiveFrames
from kaldi_noisecomp.model.features.cmvn import Normalisation, cmvn_stats
from kaldi_noisecomp.model.features.front_end import FrontEnd

from .audio_features import AudioFeatures
from .computed_features import ComputedFeatures

log = logging.getLogger(__name__)

_CACHED_FRAMES = 400_000
_CACHED_MASKS = 1000
_LARGEST_FEATURE = 1e6


class Speaker:
    """A Speaker reads one speaker's features on demand, and caches a bounded number of frames."""

    def __init__(
        self,
        name: str,
        utterances: list[str],
        front_end: FrontEnd,
        read: Callable[[str], Array],
        stored_normalisation: Callable[[], Normalisation] | None = None,
    ) -> None:
        self.name, self.utterances, self._front_end = name, utterances, front_end
        self._read, self._stored_normalisation = read, stored_normalisation
        self._cache: dict[str, Array] = {}
        self._cached_frames = 0
        self._live: dict[str, LiveFrames] = {}
        self.progress = Portion()
        """Counts the sweeps over the utterances, of which reading them is the first."""

    def features(self, key: str) -> Array:
        """Return an utterance's static features as stored, before CMVN, (frames, dim)."""
        if key in self._cache:
            return self._cache[key]
        features = self._read(key)
        if self._cached_frames < _CACHED_FRAMES:
            self._cache[key] = features
            self._cached_frames += len(features) + 100
        return features

    @cached_property
    def lengths(self) -> dict[str, int]:
        """Return each utterance's number of frames. Reading them all also finds bad features."""
        return {key: len(self.features(key)) for key in self.progress.sweep(self.utterances)}

    def read_ahead(self) -> None:
        """Read utterances into the cache until it is full."""
        for key in self.utterances:
            if self._cached_frames < _CACHED_FRAMES:
                self.features(key)

    def normalised(self, key: str) -> Array:
        return self.normalisation.apply(self.features(key))

    def live(self, key: str) -> LiveFrames:
        """Return the frames of an utterance that are not digital silence."""
        if key not in self._live:
            if len(self._live) == _CACHED_MASKS:
                self._live.clear()
            self._live[key] = self._front_end.silence_detector.live_frames(self.features(key))
        return self._live[key]

    def bridged(self, key: str) -> Array:
        """Return the normalised features, with digital silence replaced by the nearest sound."""
        return self.live(key).bridged(self.normalised(key))

    def spans(self, size: int) -> list[tuple[str, slice]]:
        """Cut every utterance into spans of at most `size` frames."""
        return [(key, span) for key, n in self.lengths.items() for span in blocks(n, size)]

    def sampled(self, spans: list[tuple[str, slice]], most: int) -> Iterator[tuple[Array, Indices]]:
        """Yield the bridged features and the live frames of at most `most` evenly spread spans."""
        latest, statics = None, np.zeros(0)
        for key, span in (spans[index] for index in evenly(len(spans), most)):
            if key != latest:
                latest, statics = key, self.bridged(key)
            yield statics, self.live(key).indices(span)

    def with_normalisation(self, normalisation: Normalisation) -> Speaker:
        """Return the same speaker under other CMVN statistics."""
        return Speaker(
            self.name, self.utterances, self._front_end, self.features, lambda: normalisation
        )

    @cached_property
    def normalisation(self) -> Normalisation:
        """Return the speaker's CMVN, from stored statistics or else from the features."""
        if self._stored_normalisation:
            self.features(self.utterances[0])  # report bad features before bad statistics
            return self._stored_normalisation()
        cmvn = self._front_end.cmvn
        wanted = self.utterances if cmvn.means else []
        return cmvn.normalisation(cmvn_stats(map(self.features, wanted), self._front_end.dim))


class Corpus:
    """A Corpus gives a data directory's speakers, with features read or computed from audio."""

    def __init__(
        self, data: DataDir, front_end: FrontEnd, computed: ComputedFeatures | None = None
    ) -> None:
        self._computed = computed or ComputedFeatures()
        if not data.features:
            self._audio_features = AudioFeatures(front_end, data)
            data = select_audio(data, front_end.config.options)
        self.data, self.front_end = data, front_end

    def speaker(self, name: str) -> Speaker:
        is_stored = self.data.cmvn and self.front_end.cmvn.means
        stored = partial(self._read_normalisation, name) if is_stored else None
        return Speaker(name, self.data.speakers[name], self.front_end, self._read_features, stored)

    def __iter__(self) -> Iterator[Speaker]:
        return map(self.speaker, self.data.speakers)

    def spread(self, utterances: int) -> Iterator[tuple[Speaker, str]]:
        """Yield (speaker, key) for at most that many utterances, evenly spread over the corpus."""
        pairs = [(name, key) for name, keys in self.data.speakers.items() for key in keys]
        speaker = None
        for name, key in (pairs[index] for index in evenly(len(pairs), utterances)):
            speaker = speaker if speaker and speaker.name == name else self.speaker(name)
            yield speaker, key

    def rough_frames(self) -> float:
        """Estimate the number of frames in all jobs' data together, from a few utterances."""
        whole = self.data.whole
        some = [whole.utterances[index] for index in evenly(len(whole.utterances), 4)]
        lengths = []
        for key in some:
            with suppress(NoiseCompError):  # the job that has this utterance reports the error
                lengths.append(self._length(whole, key))
        return float(np.mean(lengths or [0])) * len(whole.features or whole.audio)

    def _length(self, data: DataDir, key: str) -> float:
        """Return an utterance's number of frames; for audio, estimate it from the duration."""
        if data.features:
            return len(read_entry(key, data.features[key], read_finite_matrix))
        span = data.audio[key]
        seconds = (span.format().seconds if span.end < 0 else span.end) - span.start
        return 1000 * seconds / self.front_end.config.frame_shift_ms

    def sample_streams(self, utterances: int = 300, frames_each: int = 1000) -> Array:
        """Sample normalised streams from all over the corpus, (frames, streams, dim)."""
        statics = (speaker.normalised(key) for speaker, key in self.spread(utterances))
        context = self.front_end.context
        return np.concatenate([context.streams(s, evenly(len(s), frames_each)) for s in statics])

    def _read_features(self, key: str) -> Array:
        if key in self.data.features:
            line = self.data.features[key]
            features, place = read_entry(key, line, read_finite_matrix), line.place
        else:
            span = self.data.audio[key]
            features = self._computed.of(span, self._audio_features.of)
            place = span.place or span.name
        return checked_features(features, self.front_end, f"{place} ('{key}')")

    def _read_normalisation(self, name: str) -> Normalisation:
        if name not in self.data.cmvn:
            raise NoiseCompError(
                f"{self.data.path / 'cmvn.scp'} has no speaker '{name}'. "
                "Run steps/compute_cmvn_stats.sh again, or remove the file."
            )
        line = self.data.cmvn[name]
        stats = read_entry(name, line, read_finite_matrix)
        return normalisation_from(stats, self.front_end, f"{line.place} ('{name}')")


def check_computable(front_end: FrontEnd, data: DataDir) -> None:
    """Check that the model's features can be computed from the audio of `data`, and log how."""
    AudioFeatures(front_end, data).describe()


def checked_features(features: object, front_end: FrontEnd, place: str) -> Array:
    """Return `features` as float32, (frames, dim), or raise an error that says what is wrong."""
    try:
        matrix = np.asarray(features, np.float64 if isinstance(features, list) else None)
    except (TypeError, ValueError):
        matrix = np.zeros(())
    dim = front_end.dim
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiu":
        raise NoiseCompError(f"{place}: expected a matrix of frames by {dim} features.")
    if not len(matrix):
        return np.zeros((0, dim), np.float32)
    columns = matrix.shape[1]
    if columns != dim:
        remedy = "Pass the configuration and features that the model was trained with."
        if columns % dim == 0 and columns:
            remedy = "They seem to have deltas or splicing already; pass the static features."
        elif front_end.pitch_dims and columns == front_end.config.dim:
            remedy = f"The rest is pitch: use steps/make_{front_end.config.kind}_pitch.sh."
        elif columns == dim + 3:
            remedy = "They seem to have pitch appended, which this model was trained without."
        raise NoiseCompError(
            f"{place}: the features have {columns} dimensions, but the model with "
            f"{front_end.config.path} takes {dim}. {remedy}"
        )
    if not -_LARGEST_FEATURE < matrix.min() <= matrix.max() < _LARGEST_FEATURE:
        raise NoiseCompError(
            f"{place}: the features hold NaN, infinity or values beyond {_LARGEST_FEATURE:g}. "
            "Compute them again."
        )
    return as_float32(matrix)


def normalisation_from(stats: Array, front_end: FrontEnd, place: str) -> Normalisation:
    """Check CMVN statistics against the front end, and return the normalisation that they give."""
    rows = (2,) if front_end.cmvn.variances else (1, 2)
    if stats.ndim != 2 or len(stats) not in rows or stats.shape[1] != front_end.dim + 1:
        raise NoiseCompError(
            f"{place}: the CMVN statistics have shape {stats.shape}, not (2, {front_end.dim + 1}). "
            "Run steps/compute_cmvn_stats.sh again."
        )
    if not (np.abs(stats[0, :-1]) <= _LARGEST_FEATURE * stats[0, -1]).all():
        raise NoiseCompError(
            f"{place}: the CMVN statistics count {stats[0, -1]:g} frames, which does not fit "
            "their sums. Run steps/compute_cmvn_stats.sh again."
        )
    return front_end.cmvn.normalisation(stats.astype(np.float64))
