"""This module tries the denoiser on a little of a speaker's audio, to see if it cuts the speech.

RNNoise takes some voices for noise, above all through a microphone that lacks the low frequencies.
It then erases whole words, which costs more than a slight noise does.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.constants import acoustics
from kaldi_noisecomp.base.constants import enhancement as tuned
from kaldi_noisecomp.enhancement.spectra import Spectra, power_of

from .denoiser import denoise


def denoiser_cuts_speech(sounds: Sequence[tuple[int, Array]]) -> bool:
    """Tell whether the denoiser cuts many of the frames that stand far above the noise.

    `sounds` is some of one speaker's audio, as pairs of a sample rate and samples.
    """
    rate = sounds[0][0]
    pieces = list(_first_seconds([samples for own, samples in sounds if own == rate], rate))
    spectra, clear, cut = Spectra(rate), 0, 0
    for noisy, cleaned in zip(pieces, denoise(pieces, rate, mix_back=0), strict=True):
        before, after = _speech_band_power(noisy, spectra), _speech_band_power(cleaned, spectra)
        if before.any():
            floor = np.quantile(before[before > 0], acoustics.FLOOR_SHARE)
            is_clear = before > 10 ** (tuned.CLEAR_ABOVE_DB / 10) * floor
            clear += int(is_clear.sum())
            cut += int((is_clear & (after < tuned.CUT_BELOW_GAIN * before)).sum())
    return cut > tuned.MOST_CUT_SHARE * clear


def _first_seconds(sounds: Sequence[Array], rate: int) -> Iterator[Array]:
    """Yield the beginning of `sounds`, up to `TRIAL_SECONDS` in all."""
    remaining = tuned.TRIAL_SECONDS * rate
    for samples in sounds:
        if remaining > 0 and samples.any():
            yield samples[:remaining]
            remaining -= len(samples)


def _speech_band_power(samples: Array, spectra: Spectra) -> Array:
    """Return each frame's power in the bands by which the noise is judged, (frames,)."""
    low, *_, high = acoustics.BAND_EDGES_HZ
    is_speech = (spectra.hertz >= low) & (spectra.hertz <= high)
    return np.asarray(power_of(spectra.analyse(samples)[:, is_speech]).sum(axis=1))
