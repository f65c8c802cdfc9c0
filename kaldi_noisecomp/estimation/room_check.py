"""This module tells if a speaker's features sound reverberant, which no method here undoes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, blocks, evenly
from ..constants import acoustics as tuned
from ..environment.acoustics import judge_acoustics
from ..frontend.bands import mel_centres
from ..frontend.corpus import Speaker
from ..frontend.front_end import FrontEnd


def sounds_reverberant(speaker: Speaker, front_end: FrontEnd) -> bool:
    acoustics = judge_acoustics(_band_powers(speaker, front_end), front_end.config.frame_shift_ms)
    return acoustics is not None and acoustics.is_reverberant


def _band_powers(speaker: Speaker, front_end: FrontEnd) -> Iterator[Array]:
    """Yield the powers in a few wide bands, (frames, bands), of spans without digital silence."""
    band = np.searchsorted(tuned.BAND_EDGES_HZ, mel_centres(front_end.config))
    members = band[:, None] == np.arange(1, len(tuned.BAND_EDGES_HZ))
    members = members[:, members.any(axis=0)]
    spans = [(key, s) for key, n in speaker.lengths.items() for s in blocks(n, tuned.SPAN_FRAMES)]
    for key, span in (
        spans[index] for index in evenly(len(spans), tuned.SPANS * bool(members.size))
    ):
        levels = front_end.bands.bands(speaker.features(key)[span].T)[: len(band)]
        powers = np.exp(levels.T.astype(np.float64).clip(-100, 100)) @ members
        for part, is_live in speaker.live(key).stretches(span):
            if is_live:
                yield powers[part.start - span.start : part.stop - span.start]
