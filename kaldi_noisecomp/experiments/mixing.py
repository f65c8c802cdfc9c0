"""This module makes noisy copies of a data directory."""

from __future__ import annotations

import logging
import os
import re
import zlib
from pathlib import Path

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.base.progress import progress
from kaldi_noisecomp.io.audio.samples import FULL_SCALE, AudioSpan, encode_wav, resample
from kaldi_noisecomp.io.data.data_copy import copy_data_files
from kaldi_noisecomp.io.data.data_dir import read_data_dir
from kaldi_noisecomp.io.files.outputs import Outputs, file_name_for
from kaldi_noisecomp.io.files.text import encode
from kaldi_noisecomp.model.corpus.audio import open_audio

from .options import POWER_SLOPES, MixingOptions, is_no_noise
from .room_simulation import in_room, simulated_room

log = logging.getLogger(__name__)

_LOWEST_HZ = 50  # below this, coloured noise would spend its power where no recogniser listens


class Mixer:
    """A mixer gives clean utterances the room, noise and channel that its options describe."""

    def __init__(self, options: MixingOptions) -> None:
        self._options = options
        self._recordings = {
            name: AudioSpan(name, rescale=name != options.impulse_response).read()
            for name in options.files
        }
        self._resampled: dict[tuple[str, int], Array] = {}
        for name, (_, samples) in self._recordings.items():
            if not samples.any():
                raise NoiseCompError(f"{name} holds no sound. Pass another recording.")

    def mix(self, key: str, speech: Array, rate: int) -> tuple[Array, str, float]:
        """Return the noisy samples of an utterance, and the noise's name and SNR that were drawn.

        The draws depend only on the seed and the utterance's `key`.
        """
        options = self._options
        random = np.random.default_rng([options.seed, zlib.crc32(encode(key))])
        name = options.noises[random.integers(len(options.noises))]
        snr = options.snrs[random.integers(len(options.snrs))]
        if not len(speech):
            return speech, name, snr
        if options.room:
            speech = in_room(speech, self._room(rate))
        if is_no_noise(name):
            return options.channel_gain * self._filtered(speech, rate), name, np.inf
        noise = self._stretch(name, len(speech), rate, random).astype(np.float64)
        if not noise.any():
            raise NoiseCompError(f"the stretch of {name} for '{key}' is silent. Trim its silences.")
        gain = np.sqrt(
            np.square(speech, dtype=np.float64).sum() / (noise @ noise) / 10 ** (snr / 10)
        )
        return options.channel_gain * self._filtered(speech + gain * noise, rate), name, snr

    def _room(self, rate: int) -> Array:
        """Return the room's impulse response at `rate`, simulated or read from a file."""
        if seconds := self._options.reverberation_time:
            return simulated_room(seconds, rate, self._options.seed)
        return self._at_rate(self._options.room, rate)

    def _stretch(self, name: str, length: int, rate: int, random: np.random.Generator) -> Array:
        """Return `length` samples of noise, synthesised or cut at random from a looped file."""
        if name in POWER_SLOPES:
            size = 1 << max(length, 2).bit_length()
            hertz = np.fft.rfftfreq(size, 1 / rate).clip(_LOWEST_HZ)
            spectrum = np.fft.rfft(random.standard_normal(size)) / hertz ** (POWER_SLOPES[name] / 2)
            return np.fft.irfft(spectrum)[:length]
        recording = self._at_rate(name, rate)
        start = random.integers(
            len(recording) - length + 1 if len(recording) > length else len(recording)
        )
        return recording.take(np.arange(start, start + length), mode="wrap")

    def _at_rate(self, name: str, rate: int) -> Array:
        """Return the audio file `name` resampled to `rate`, which is done only once."""
        if (name, rate) not in self._resampled:
            file_rate, samples = self._recordings[name]
            self._resampled[name, rate] = resample(samples, file_rate, rate)
        return self._resampled[name, rate]

    def _filtered(self, samples: Array, rate: int) -> Array:
        """Pass `samples` through the filters of `--band` and `--impulse-response`, if any."""
        band, response = self._options.band, self._options.impulse_response
        if not (band or response):
            return samples
        from scipy import signal

        if band:
            edges = re.fullmatch(r"([0-9]+)[-:,]([0-9]+)", band)
            if not edges or not 0 < int(edges[1]) < int(edges[2]) < rate / 2:
                raise NoiseCompError(
                    f"--band is '{band}'; write low-high in Hz, below {rate / 2:g}."
                )
            design = signal.butter(
                4, list(map(int, edges.groups())), "bandpass", fs=rate, output="sos"
            )
            samples = signal.sosfilt(design, samples)
        if response:
            taps = self._at_rate(response, rate) / FULL_SCALE * self._recordings[response][0] / rate
            samples = signal.fftconvolve(samples, taps)[: len(samples)]
        return samples


def add_noise(source: Path, out: Path, options: MixingOptions) -> int:
    """Write a data directory of noisy WAV files, and return their number."""
    given = read_data_dir(source, audio=True)
    with Outputs([*given.files, *options.files]) as outputs:
        outputs.claim(out)
        outputs.check(out / "wav" / "any.wav")
        data, config = open_audio(given, options.channel)
        mixer, recordings, draws, scaled = Mixer(options), [], [], 0
        for key in progress(data.utterances, len(data.audio), "mixing", "utterance"):
            rate, speech = data.audio[key].read()
            samples, name, snr = mixer.mix(key, speech, rate)
            if (peak := np.abs(samples).max(initial=0)) >= FULL_SCALE:
                samples, scaled = samples * ((FULL_SCALE - 1) / peak), scaled + 1
            path = out / "wav" / f"{file_name_for(key)}.wav"
            outputs.write(path, encode_wav(samples, rate))
            recordings.append(f"{key} {os.path.abspath(path)}\n")
            draws.append(f"{key} {Path(name).stem} {snr:g}\n")
        outputs.write(out / "wav.scp", "".join(recordings))
        outputs.write(out / "utt2noise", "".join(draws))
        copy_data_files(data, out, {"wav.scp", "utt2noise"}, config, outputs)
    if scaled:
        log.warning("%d utterances were scaled down so as not to clip", scaled)
    return len(recordings)
