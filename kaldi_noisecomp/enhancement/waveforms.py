"""Cleaning one speaker's audio in memory, cut and batched as that of a data directory is."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, evenly
from ..constants import enhancement as tuned
from .enhancer import Treatment, choose_treatment, treat
from .options import EnhanceOptions
from .pieces import Piece, batches, cut


def enhance_waveforms(sounds: Sequence[Array], rate: int, options: EnhanceOptions) -> list[Array]:
    """Each (channels, samples) on the 16-bit scale, to whole numbers, (samples,)."""
    parts = _parts(sounds, rate)
    most = len(parts) * tuned.JUDGED_SECONDS * rate // max(1, sum(one.shape[1] for one in sounds))
    some = (parts[index] for index in evenly(len(parts), most))
    treatment = choose_treatment(((rate, sounds[i][0, p.start : p.stop]) for i, p in some), options)
    return treat_waveforms(sounds, rate, treatment)


def treat_waveforms(sounds: Sequence[Array], rate: int, treatment: Treatment) -> list[Array]:
    """The same with a treatment that has been chosen already."""
    out, parts = [np.zeros(sound.shape[1], np.int32) for sound in sounds], _parts(sounds, rate)
    sizes = [sounds[i][:, piece.heard].size for i, piece in parts]
    for batch in batches(parts, sizes) if parts else ():
        treated = treat([sounds[i][:, piece.heard] for i, piece in batch], rate, treatment)
        for (i, piece), samples in zip(batch, treated, strict=True):
            out[i][piece.kept] += piece.faded(samples)
    return out


def _parts(sounds: Sequence[Array], rate: int) -> list[tuple[int, Piece]]:
    """Each piece of work, with the number of its sound."""
    lengths = (sound.shape[1] for sound in sounds)
    return [
        (i, piece) for i, length in enumerate(lengths) for piece in cut(0, length, length, rate)
    ]
