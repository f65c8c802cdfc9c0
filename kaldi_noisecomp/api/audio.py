"""This module is the Python API on arrays of audio, which it cleans or turns into features."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import soundfile

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.enhancement.options import EnhanceOptions
from kaldi_noisecomp.io.audio.samples import FULL_SCALE, AudioSpan
from kaldi_noisecomp.io.files.scratch import Scratch
from kaldi_noisecomp.model.corpus.audio_features import AudioFeatures

from .arguments import checked_audio, checked_rate, to_16_bits
from .models import ModelLike, loaded


def compute_features(model_dir: ModelLike, audio: Array, sample_rate: int) -> Array:
    """Compute a model's features as `feats.scp` holds them, with any pitch, (frames, dim).

    Args:
        audio: An array, (samples,) or (samples, channels), of int16, int32 or floats with a full
            scale of 1. Its channels are mixed, and it is resampled to the model's rate.
    """
    features = AudioFeatures(loaded(model_dir).front_end)
    samples, rate = checked_audio(np.asarray(audio)).mean(axis=0), checked_rate(sample_rate)
    with Scratch() as folder:  # as a file it takes the very way that the commands' audio takes
        soundfile.write(folder / "audio.wav", samples / FULL_SCALE, rate, "FLOAT")
        return features.of(AudioSpan(str(folder / "audio.wav"), channel=0, rescale=False))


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
