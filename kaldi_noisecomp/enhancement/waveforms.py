"""This module cleans one speaker's audio in memory, cut and batched as a data directory's is."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kaldi_noisecomp.base.arrays import Array, evenly
from kaldi_noisecomp.base.constants import enhancement as tuned

from .enhancer import Treatment, choose_treatment, treat
from .options import EnhanceOptions
from .pieces import Piece, batches, cut


def enhance_waveforms(sounds: Sequence[Array], rate: int, options: EnhanceOptions) -> list[Array]:
    """Choose a treatment for one speaker's `sounds`, and return them cleaned.

    Each sound is (channels, samples) on the 16-bit scale, and becomes integers, (samples,).
    """
    parts = _parts(sounds, rate)
    most = len(parts) * tuned.JUDGED_SECONDS * rate // max(1, sum(one.shape[1] for one in sounds))
    some = (parts[index] for index in evenly(len(parts), most))
    treatment = choose_treatment(((rate, sounds[i][0, p.start : p.stop]) for i, p in some), options)
    return treat_waveforms(sounds, rate, treatment)


def treat_waveforms(sounds: Sequence[Array], rate: int, treatment: Treatment) -> list[Array]:
    """Clean `sounds` as `enhance_waveforms` does, with a treatment that is already chosen."""
    out, parts = [np.zeros(sound.shape[1], np.int32) for sound in sounds], _parts(sounds, rate)
    sizes = [sounds[i][:, piece.heard].size for i, piece in parts]
    for batch in batches(parts, sizes) if parts else ():
        treated = treat([sounds[i][:, piece.heard] for i, piece in batch], rate, treatment)
        for (i, piece), samples in zip(batch, treated, strict=True):
            out[i][piece.kept] += piece.faded(samples)
    return out


def _parts(sounds: Sequence[Array], rate: int) -> list[tuple[int, Piece]]:
    """Cut `sounds` into pieces, and return each piece with the index of its sound."""
    lengths = (sound.shape[1] for sound in sounds)
    return [
        (i, piece) for i, length in enumerate(lengths) for piece in cut(0, length, length, rate)
    ]
