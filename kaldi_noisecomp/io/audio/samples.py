"""This module reads the audio that `wav.scp` and `segments` name, and resamples and encodes it.

Samples are on Kaldi's scale, that of 16-bit integers.
"""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.files.checksums import Stamp, checksum, stamp
from kaldi_noisecomp.io.files.store import remembered
from kaldi_noisecomp.io.files.streams import is_pipe, open_input, refuse_special_file, split_offset

from .channels import ChannelLayout, survey_channels
from .copies import checksum_of_copy, copy_of
from .sounds import FULL_SCALE as FULL_SCALE
from .sounds import Sound, open_sound
from .wav_writer import wav_header

_BLOCK = 1 << 16
SINC_ZEROS, SINC_CUTOFF = 6, 0.99  # of Kaldi's ResampleWaveform


class AudioFormat(NamedTuple):
    """An AudioFormat gives a recording's sample rate, length in samples and channel count."""

    rate: int
    samples: int
    channels: int

    @property
    def seconds(self) -> float:
        return self.samples / self.rate


_formats: dict[tuple[str, Stamp], tuple[AudioFormat, bool]] = {}


@dataclass(frozen=True)
class AudioSpan:
    """An AudioSpan names a recording, or a segment of one, and reads its samples on demand.

    Attributes:
        name: The recording's rxfilename.
        place: The file and line that define the span, for error messages.
        end: In seconds, like `start`; -1 for the end of the recording.
        channel: -1 where none is chosen; the mix of `layout` is then read, or else the first.
        recording: The key in `wav.scp` of a segment's recording; empty if this is no segment.
        vtln_factor: None to use the VTLN factor of the feature configuration.
        layout: What the recording's channels hold, where they are to be mixed to one.
        rescale: False to take floats that are far beyond 1 at their word, as a filter's are.
        is_in_corpus: Whether it will be opened several times, which a named pipe cannot be.
        is_temporary: Whether this run has made the file, so that only its content identifies it.
    """

    name: str
    place: str = ""
    start: float = 0
    end: float = -1
    channel: int = -1
    recording: str = ""
    vtln_factor: float | None = None
    layout: ChannelLayout | None = None
    rescale: bool = True
    is_in_corpus: bool = False
    is_temporary: bool = False

    @property
    def source_stamp(self) -> object:
        """Return what changes when the recording does, or None if that cannot be known."""
        if self._is_copied:
            return checksum_of_copy(self.name)
        return (checksum if self.is_temporary else stamp)(self.name)

    def format(self, is_verified: bool = False) -> AudioFormat:
        """Return the format of the whole recording, even if the span is only a segment.

        If it `is_verified`, all that could fail in reading the recording has been tried.
        """
        if self._is_copied or (written := stamp(self.name)) is None:
            return self._examined(is_verified)[0]
        key = self.name, written
        if key not in _formats or is_verified > _formats[key][1]:
            is_quick = self.name.lower().endswith(".wav")  # quicker than the store would be
            basis = None if is_quick else ("format", key, is_verified)
            _formats[key] = remembered(lambda: basis, lambda: self._examined(is_verified))
        return _formats[key][0]

    def survey(self) -> ChannelLayout:
        """Listen to the whole recording, and return what its channels hold."""

        def layout() -> ChannelLayout:
            with self._sound() as sound:
                return survey_channels(sound)

        return remembered(lambda: (known := self.source_stamp) and ("layout", known), layout)

    @contextmanager
    def open(self) -> Iterator[tuple[int, Iterator[Array]]]:
        """Open the span, and yield the sample rate and an iterator over blocks of its samples."""
        with self._sound() as sound:
            if self.channel >= sound.channels:
                raise NoiseCompError(
                    f"{self.name} has no channel {self.channel}; they count from 0."
                )
            yield sound.rate, self._blocks(sound)

    def read(self) -> tuple[int, Array]:
        """Return the sample rate and all of the span's samples, from one channel or the mix."""
        with self.open() as (rate, blocks):
            return rate, np.concatenate([np.zeros(0, np.float32), *blocks])

    def read_channels(self, samples: slice) -> Array:
        """Read a range of the whole recording's samples from every channel, (channels, samples)."""
        with self._sound() as sound:
            return sound.read(samples.start, samples.stop - samples.start).T

    def seconds(self, audio: AudioFormat) -> float:
        """Return how long the span lasts, in a recording of this format."""
        return (audio.seconds if self.end < 0 else min(self.end, audio.seconds)) - self.start

    def samples(self, audio: AudioFormat) -> slice:
        """Return the span's range of samples in its recording, rounded as by extract-segments."""
        first = min(int(self.start * audio.rate + 0.5), audio.samples)
        last = audio.samples if self.end < 0 else int(self.end * audio.rate + 0.5)
        return slice(first, min(last, audio.samples))

    @contextmanager
    def _sound(self) -> Iterator[Sound]:
        """Open the recording, and put the span's place in any error message."""
        prefix = f"{self.place}: " if self.place else ""
        try:
            with self._seekable() as stream, open_sound(stream, self.name, self.rescale) as sound:
                yield sound
        except NoiseCompError as error:
            raise NoiseCompError(f"{prefix}{error}") from error

    @property
    def _is_copied(self) -> bool:
        return is_pipe(self.name) or split_offset(self.name)[1] is not None

    @contextmanager
    def _seekable(self) -> Iterator[IO[bytes]]:
        """Open the recording as a seekable stream, copying it first if it is not a plain file."""
        if self._is_copied:
            yield copy_of(self.name)
            return
        if self.is_in_corpus:
            refuse_special_file(self.name)
        with open_input(self.name) as source:
            yield source.stream if source.size is not None else io.BytesIO(source.stream.read())

    def _examined(self, is_verified: bool) -> tuple[AudioFormat, bool]:
        """Return the recording's format, and whether it is now known to be readable."""
        with self._sound() as sound:
            if is_verified and not sound.is_plain:
                for start in range(0, sound.samples, _BLOCK):
                    sound.read(start, _BLOCK)
            found = AudioFormat(sound.rate, sound.samples, sound.channels)
            return found, is_verified or sound.is_plain

    def _blocks(self, sound: Sound) -> Iterator[Array]:
        extent = self.samples(AudioFormat(sound.rate, sound.samples, sound.channels))
        for start in range(extent.start, extent.stop, _BLOCK):
            block = sound.read(start, min(_BLOCK, extent.stop - start))
            if self.layout and self.channel < 0:
                yield (block * np.array(self.layout.weights, np.float32)).sum(axis=1)
            else:
                yield block[:, max(self.channel, 0)]


def resample_as_kaldi(samples: Array, rate: int, wanted: int) -> Array:
    """Resample from `rate` to `wanted` Hz with Kaldi's short Hann-windowed sinc.

    The filter has to be Kaldi's, because what it lets through shows in the features.
    """
    from scipy.signal import resample_poly

    cutoff, ticks = SINC_CUTOFF * min(rate, wanted) / 2, math.lcm(rate, wanted)
    reach = int(SINC_ZEROS / (2 * cutoff) * ticks)
    crossings = 2 * cutoff * np.arange(-reach, reach + 1) / ticks
    taps = np.sinc(crossings) * np.cos(np.pi * crossings / (2 * SINC_ZEROS)) ** 2
    return np.asarray(resample_poly(samples, wanted, rate, window=taps * 2 * cutoff / ticks), "f4")


def resample(samples: Array, rate: int, wanted: int) -> Array:
    """Resample from `rate` to `wanted` Hz with a sharp filter, for audio that is to be written."""
    if rate == wanted:
        return samples
    from scipy.signal import resample_poly

    return np.asarray(resample_poly(samples, wanted, rate), np.float32)


def encode_wav(samples: Array, rate: int) -> bytes:
    """Encode samples as a 16-bit mono WAV file, as Kaldi reads only 16-bit WAV."""
    whole = np.clip(np.rint(samples), -FULL_SCALE, FULL_SCALE - 1).astype("<i2")
    return wav_header(rate, len(whole)) + whole.tobytes()
