"""This module cuts a recording's sound into short pieces, which the page loads as it needs them."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.io.audio.samples import FULL_SCALE, AudioSpan, resample

PIECE_SECONDS = 20
_LOWEST_RATE, _HIGHEST_RATE = 8000, 16000  # the least that browsers take, and enough for speech
_MARGIN_SECONDS = 1  # whole seconds are whole samples at any rate
_BAND_OFFSET_DB = 100  # it brings the features of any scale of audio into the range of a byte


class Piece(NamedTuple):
    """A piece is one stretch of `PIECE_SECONDS`, or less at the end of a recording.

    Attributes:
        number: Its place in the recording, from 0.
        rate: Its samples or frames in a second.
        amplitudes: The size of each sample or frame, for the outline of the recording.
    """

    number: int
    rate: float
    content: bytes
    amplitudes: Array


def audio_pieces(span: AudioSpan, stretches: Iterable[tuple[float, float]]) -> Iterator[Piece]:
    """Yield as FLAC the pieces that touch any of `stretches`, on the channel of `span`."""
    import soundfile

    numbers = {n for start, end in stretches for n in _touched(start, end, PIECE_SECONDS)}
    for number in sorted(numbers):
        start, margin = number * PIECE_SECONDS, min(number, _MARGIN_SECONDS)
        wider = replace(span, start=start - margin, end=start + PIECE_SECONDS + _MARGIN_SECONDS)
        given_rate, samples = wider.read()
        rate = min(max(given_rate, _LOWEST_RATE), _HIGHEST_RATE)
        samples = resample(samples, given_rate, rate)[margin * rate :][: PIECE_SECONDS * rate]
        if len(samples):
            whole, flac = np.rint(samples).clip(1 - FULL_SCALE, FULL_SCALE - 1), io.BytesIO()
            soundfile.write(flac, whole.astype(np.int16), rate, "PCM_16", format="FLAC")
            yield Piece(number, rate, flac.getvalue(), np.abs(whole) / FULL_SCALE)


def band_pieces(spectra: Iterable[tuple[float, Array]], rate: float) -> Iterator[Piece]:
    """Yield the pieces of mel spectra, each given in dB with its start, as a byte for each bin.

    A zero stands for a frame that no utterance has.
    """
    size, pieces = round(PIECE_SECONDS * rate), dict[int, Array]()
    for start, bands in spectra:
        frames = round(start * rate) + np.arange(len(bands))
        for number in _touched(frames[0], frames[-1] + 1, size):
            piece = pieces.setdefault(number, np.zeros((size, bands.shape[1]), np.uint8))
            is_inside = frames // size == number
            piece[frames[is_inside] % size] = (bands[is_inside] + _BAND_OFFSET_DB).clip(1, 255)
    for number, piece in sorted(pieces.items()):
        yield Piece(number, rate, piece.tobytes(), 10 ** (piece.max(axis=1) / 20))


def _touched(start: float, end: float, size: float) -> range:
    """Return the numbers of the pieces of this `size` that a stretch touches."""
    return range(int(start // size), int(-(-end // size)))
