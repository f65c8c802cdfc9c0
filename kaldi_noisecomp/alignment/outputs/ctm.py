"""This module writes timed labels as a CTM file, as Kaldi's scripts and sclite read it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from kaldi_noisecomp.alignment.recordings import Recording
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import encode


def write_ctm(
    path: Path,
    recordings: Sequence[Recording],
    timed: Callable[[str], Iterable[tuple[Any, ...]]],
    outputs: Outputs,
) -> None:
    """Write the labels sorted by file, channel and time.

    `timed` gives an utterance's labels, with their start, end and perhaps confidence.
    """
    by_file = groupby(sorted(recordings, key=lambda r: encode(r.ctm_file)), lambda r: r.ctm_file)
    with outputs.file(path) as stream:
        for name, sides in by_file:
            rows = sorted(
                (
                    segment.channel,
                    segment.start + start,
                    end - start,
                    one_field(label),
                    _sure(*rest),
                )
                for side in sides
                for segment in side.segments
                for label, start, end, *rest in timed(segment.key)
            )
            for channel, start, seconds, label, confidence in rows:
                stream.write(
                    encode(f"{name} {channel} {start:.3f} {seconds:.3f} {label}{confidence}\n")
                )


def _sure(confidence: float | None = None) -> str:
    return "" if confidence is None else f" {confidence:.3f}"


def one_field(label: str) -> str:
    """Join the words of a note such as [door opens], as Kaldi's files are split at spaces."""
    return label.replace(" ", "_")
