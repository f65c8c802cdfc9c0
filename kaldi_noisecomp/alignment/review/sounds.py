"""This module writes the sounds of a recording: one for each channel that its utterances use."""

from __future__ import annotations

import base64
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.recordings import Segment
from kaldi_noisecomp.base.arrays import Array
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.samples import AudioSpan
from kaldi_noisecomp.model.features.bands import mel_centres
from kaldi_noisecomp.model.features.config import FeatureConfig
from kaldi_noisecomp.model.features.windows import frame_lag

from .evidence import Evidence
from .pieces import PIECE_SECONDS, Piece, audio_pieces, band_pieces

log = logging.getLogger(__name__)

_OUTLINE_POINTS, _MOST_POINTS_A_SECOND = 1500, 100


class Group(NamedTuple):
    """A group has the segments on one channel, and its audio unless there are only features."""

    span: AudioSpan | None
    segments: list[Segment]


def by_sound(
    segments: Sequence[Segment],
    audio: Mapping[str, AudioSpan],
    given: Mapping[str, AudioSpan],
    evidence: Mapping[str, Evidence],
) -> list[Group]:
    """Group a recording's segments by the channel of audio, or of features, that they are on.

    A segment that was skipped has only the channel that it was `given`, if it has any.
    """
    groups: dict[tuple[bool, object], Group] = {}
    is_readable, skipped = any(segment.key in audio for segment in segments), []
    for segment in segments:
        span = audio.get(segment.key)
        if not span and is_readable and (named := given.get(segment.key)):
            span = named if 0 <= named.channel < named.format().channels else None
        if span:
            groups.setdefault((False, span.channel), Group(span, [])).segments.append(segment)
        elif segment.key in evidence:
            groups.setdefault((True, segment.channel), Group(None, [])).segments.append(segment)
        else:
            skipped.append(segment)
    in_order = [groups[channel] for channel in sorted(groups)] or [Group(None, [])]
    in_order[0].segments.extend(skipped)
    return in_order


def write_sound(
    group: Group,
    segments: Sequence[Segment],
    evidence: Mapping[str, Evidence],
    config: FeatureConfig,
    seconds: float,
    write: Callable[[int, str], None],
) -> dict[str, Any]:
    """Give each piece of a group's sound to `write`, and return what the page needs to load them.

    Audio is written wherever any of the recording's `segments` is, so that channels can be heard
    together. Without audio, the sound is a picture of the group's features.
    """
    speakers = ", ".join(dict.fromkeys(segment.speaker for segment in group.segments))
    if span := group.span:
        stretches = [(one.start, min(one.end, seconds)) for one in segments]
        pieces = _until_error(audio_pieces(span, stretches))
        channel = f"channel {span.channel}" if span.channel >= 0 else "all channels"
        sound: dict[str, Any] = {"label": f"{speakers} ({channel})"}
    else:
        known = [(s.start, evidence[s.key].bands) for s in group.segments if s.key in evidence]
        spectra = [(start, bands) for start, bands in known if bands is not None]
        pieces = band_pieces(spectra, 1000 / config.frame_shift_ms)
        sound = {"label": f"{speakers} (features)", "lag": frame_lag(config)}
        sound["hertz"] = mel_centres(config).round().tolist()
    outline = np.zeros(min(_OUTLINE_POINTS, int(seconds * _MOST_POINTS_A_SECOND) + 1))
    numbers = []
    for piece in pieces:
        write(piece.number, base64.b64encode(piece.content).decode())
        _add_to_outline(outline, piece, seconds)
        numbers.append(piece.number)
        sound["rate"] = piece.rate
    peak = float(outline.max()) or 1
    percents = (100 * outline / peak).round().astype(int).tolist()
    return sound | {"pieces": numbers, "peak": peak, "outline": percents}


def _until_error(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """Yield the pieces that can be read, as damage between utterances has not spoilt those."""
    try:
        yield from pieces
    except NoiseCompError as error:
        log.warning("the review page lacks some sound, because %s", error)


def _add_to_outline(outline: Array, piece: Piece, seconds: float) -> None:
    """Raise each point of the outline of a sound to the piece's largest amplitude there."""
    starts = np.arange(len(outline)) * seconds / len(outline) - piece.number * PIECE_SECONDS
    firsts = (starts * piece.rate).astype(int)
    first = max(int(np.searchsorted(firsts, 0, "right")) - 1, 0)
    stop = np.searchsorted(firsts, len(piece.amplitudes))
    peaks = np.maximum.reduceat(piece.amplitudes, firsts[first:stop].clip(0))
    outline[first:stop] = np.maximum(outline[first:stop], peaks)
