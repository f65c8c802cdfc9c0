"""This module finds the channel on which the speaker of a TextGrid's tier is heard."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from kaldi_noisecomp.base.arrays import evenly
from kaldi_noisecomp.base.constants import alignment as tuned
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.samples import AudioSpan

from .textgrid import Label

_SAMPLED_INTERVALS, _SECONDS_EACH = 20, 3


def channel_of(turns: Sequence[Label], audio: Path) -> int:
    """Return the channel that is clearly the loudest in a tier's turns, or else -1."""
    with suppress(NoiseCompError):  # unreadable audio is reported when it is opened for use
        form = AudioSpan(str(audio), is_in_corpus=True).format()
        if form.channels == 1:
            return -1
        powers = np.zeros(form.channels)
        for index in evenly(len(turns), _SAMPLED_INTERVALS):
            start, end, _ = turns[index]
            span = AudioSpan(str(audio), start=max(start, 0), end=min(end, start + _SECONDS_EACH))
            if span.end > 0 and (samples := span.samples(form)).stop > samples.start:
                powers += span.read_channels(samples).var(axis=1)
        if powers.max() > 10 ** (tuned.OWN_CHANNEL_DB / 10) * np.sort(powers)[-2]:
            return int(powers.argmax())
    return -1
