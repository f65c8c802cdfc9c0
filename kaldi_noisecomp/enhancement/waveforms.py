"""Cleaning one speaker's audio in memory, cut and batched as that of a data directory is."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, evenly
from ..constants import enhancement as tuned
from .enhancer import choose_treatment, treat
from .options import EnhanceOptions
from .pieces import batches, cut


def enhance_waveforms(sounds: Sequence[Array], rate: int, options: EnhanceOptions) -> list[Array]:
    """Each (channels, samples) on the 16-bit scale, to whole numbers, (samples,)."""
    out = [np.zeros(sound.shape[1], np.int32) for sound in sounds]
    parts = [(i, piece) for i, own in enumerate(out) for piece in cut(0, len(own), len(own), rate)]
    if not parts:
        return out
    most = len(parts) * tuned.JUDGED_SECONDS * rate // sum(map(len, out))
    some = (parts[index] for index in evenly(len(parts), most))
    treatment = choose_treatment(((rate, sounds[i][0, p.start : p.stop]) for i, p in some), options)
    for batch in batches(parts, [sounds[i][:, piece.heard].size for i, piece in parts]):
        treated = treat([sounds[i][:, piece.heard] for i, piece in batch], rate, treatment)
        for (i, piece), samples in zip(batch, treated, strict=True):
            out[i][piece.kept] += piece.faded(samples)
    return out
