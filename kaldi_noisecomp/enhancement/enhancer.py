"""This module decides what cleaning a speaker's audio needs, and runs those stages in order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array, as_float32, true_runs
from kaldi_noisecomp.base.constants import acoustics
from kaldi_noisecomp.base.constants import enhancement as tuned
from kaldi_noisecomp.io.audio.samples import FULL_SCALE

from .acoustics import Acoustics, judge_acoustics
from .denoising.denoiser import denoise
from .options import EnhanceOptions

_FRAME_MS, _SHIFT_MS = 25, 10
_LIMITER_SECONDS = 0.01


class Treatment(NamedTuple):
    """A treatment says which stages clean a speaker's audio, and what was measured to decide."""

    acoustics: Acoustics | None
    """None where there is too little sound to judge."""
    dereverb: bool
    denoise: bool
    mix_back: float
    denoiser_cuts_speech: bool = False
    """Whether a slight noise is left in because the denoiser failed its trial."""

    def __str__(self) -> str:
        verdict = "too little sound to judge"
        if self.acoustics:
            time = f"reverberation time {self.acoustics.reverberation_time:.2f} s"
            room = time if self.acoustics.is_reverberant else "no audible reverberation"
            verdict = f"SNR {self.acoustics.snr_db:.0f} dB, {room}"
        if self.denoiser_cuts_speech:
            verdict += ", the denoiser would cut the speech"
        return f"{verdict}; {self.action}"

    @property
    def action(self) -> str:
        """Say in a few words what is done to the audio."""
        stages = ["reverberation"] * self.dereverb + ["noise"] * self.denoise
        return f"taking out {' and '.join(stages)}" if stages else "left as it is"


def choose_treatment(sounds: Iterable[tuple[int, Array]], options: EnhanceOptions) -> Treatment:
    """Measure a speaker's noise and reverberation, and decide which stages to run.

    `sounds` is some of the speaker's audio, as pairs of a sample rate and samples.
    """
    sounds = list(sounds)
    powers = (part for rate, samples in sounds for part in _band_powers(samples, rate))
    measured = judge_acoustics(powers, _SHIFT_MS)

    def is_on(option: str, is_needed: bool) -> bool:
        return is_needed if option == "auto" else option == "true"

    is_room = measured is not None and measured.is_reverberant
    is_noisy = measured is not None and measured.snr_db < (
        tuned.NOISY_ROOM_BELOW_DB if is_room else tuned.NOISY_BELOW_DB
    )
    cuts_speech = False
    if (
        measured
        and is_noisy
        and measured.snr_db > tuned.SLIGHT_ABOVE_DB
        and options.denoise == "auto"
    ):
        from .denoising.trial import denoiser_cuts_speech

        cuts_speech = denoiser_cuts_speech(sounds)
    return Treatment(
        measured,
        is_on(options.dereverb, is_room),
        is_on(options.denoise, is_noisy and not cuts_speech),
        options.mix_back,
        cuts_speech,
    )


def treat(pieces: Sequence[Array], rate: int, treatment: Treatment) -> list[Array]:
    """Clean pieces of audio from one room as `treatment` says, and return their first channels.

    Each piece is (channels, samples) on the 16-bit scale. Digital silence stays as it is.
    """
    out = [piece[0] for piece in pieces]
    if treatment.dereverb:
        from .dereverberation.late_reverberation import suppress_late
        from .dereverberation.wpe import predict_and_subtract
        from .spectra import Spectra

        measured, spectra = treatment.acoustics, Spectra(rate)
        time = measured.reverberation_time if measured else tuned.USUAL_REVERBERATION_TIME
        early = predict_and_subtract(list(map(spectra.analyse, pieces)), spectra, time)
        out = [
            spectra.synthesise(suppress_late(frames, spectra.hop_seconds, time), len(piece))
            for frames, piece in zip(early, out, strict=True)
        ]
    if treatment.denoise:
        out = denoise(out, rate, treatment.mix_back)
    if treatment.dereverb or treatment.denoise:
        out = [new * ~_is_zeros(old[0], rate) for new, old in zip(out, pieces, strict=True)]
    return [_limited(piece, rate) for piece in out]


def _band_powers(samples: Array, rate: int) -> Iterator[Array]:
    """Yield the band powers of each stretch between digital silences, (frames, bands)."""
    size, shift = (max(2, round(ms * rate / 1000)) for ms in (_FRAME_MS, _SHIFT_MS))
    band = np.searchsorted(acoustics.BAND_EDGES_HZ, np.fft.rfftfreq(size, 1 / rate))
    members = as_float32(band[:, None] == np.arange(1, len(acoustics.BAND_EDGES_HZ)))
    members, window = members[:, members.any(axis=0)], as_float32(np.hanning(size))
    is_zeros = _is_zeros(samples, rate)
    for part in np.split(samples, 1 + np.flatnonzero(is_zeros[1:] != is_zeros[:-1])):
        if len(part) >= size and part.any() and members.size:
            frames = np.lib.stride_tricks.sliding_window_view(part, size)[::shift]
            yield np.square(np.abs(np.fft.rfft(frames * window))) @ members


def _is_zeros(samples: Array, rate: int) -> Array:
    """Return a mask of digital silence: the samples in runs of zeros too long to be chance."""
    edges = true_runs(samples == 0)
    in_long_run = np.zeros(len(samples), bool)
    for start, stop in edges[edges[:, 1] - edges[:, 0] >= tuned.ZEROS_SECONDS * rate]:
        in_long_run[start:stop] = True
    return in_long_run


def _limited(samples: Array, rate: int) -> Array:
    """Return `samples` with the gain turned down smoothly around any that would clip."""
    if samples.min(initial=0) >= -FULL_SCALE and samples.max(initial=0) <= FULL_SCALE - 1:
        return as_float32(samples)
    from scipy.ndimage import minimum_filter1d, uniform_filter1d

    width = 2 * round(_LIMITER_SECONDS * rate) + 1
    most = (FULL_SCALE - 2) / np.maximum(np.abs(samples), FULL_SCALE - 2, dtype=np.float64)
    return as_float32(samples * uniform_filter1d(minimum_filter1d(most, width), width))
