"""This module opens the sound that `listen` hears: a pipe, a device or a finished file."""

from __future__ import annotations

import logging
import os
import select
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from kaldi_noisecomp.base.arrays import Array, blocks
from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.io.audio.live import PipedAudio
from kaldi_noisecomp.io.audio.samples import FULL_SCALE, AudioSpan
from kaldi_noisecomp.tasks.options import ListenOptions

log = logging.getLogger(__name__)

_POLL_SECONDS, _STALL_SECONDS = 0.1, 3
_BYTES_AT_ONCE, _SAMPLES_AT_ONCE = 1 << 13, 1 << 12
_RAW_SUFFIXES = (".raw", ".pcm", ".s16")
_RATES, _LOUDEST = range(1000, 1_000_001), 8 * FULL_SCALE


@contextmanager
def open_source(
    name: str, options: ListenOptions, model_rate: int, stop: threading.Event
) -> Iterator[tuple[int, Iterator[Array]]]:
    """Yield the sample rate, and the blocks of samples that come until the end or until `stop`."""
    is_raw = bool(options.sample_rate) or name.lower().endswith(_RAW_SUFFIXES)
    is_special = os.path.exists(name) and not (os.path.isfile(name) or os.path.isdir(name))
    is_stream = name == "-" or is_special or (is_raw and os.path.isfile(name))
    with ExitStack() as stack:
        if is_stream:
            shown = "standard input" if name == "-" else name
            descriptor = _standard_input() if name == "-" else _opened(name, stack)
            read = partial(_arrived, descriptor, shown, stop)
            audio = PipedAudio(read, shown, options.sample_rate or model_rate)
            _check(audio, shown, options)
            rate, samples = audio.rate, _one_channel(audio, shown, options.audio_channel)
        else:
            span = AudioSpan(name, channel=options.audio_channel)
            if span.channel < 0 and os.path.isfile(name) and span.format().channels > 1:
                span = replace(span, layout=span.survey())
            rate, samples = stack.enter_context(span.open())
        parts = (block[part] for block in samples for part in blocks(len(block), _SAMPLES_AT_ONCE))
        yield rate, parts if is_stream else takewhile(lambda _: not stop.is_set(), parts)


def _standard_input() -> int:
    if sys.stdin is None or sys.stdin.isatty():
        raise NoiseCompError(
            "no audio is piped to standard input. Try: arecord -q -f S16_LE -r 16000 | "
            "kaldi-noisecomp listen <graph-dir> -"
        )
    return sys.stdin.fileno()


def _opened(name: str, stack: ExitStack) -> int:
    """Open a file without waiting for a named pipe's writer, so that a stop is noticed."""
    descriptor = os.open(name, os.O_RDONLY | os.O_NONBLOCK)
    stack.callback(os.close, descriptor)
    return descriptor


def _arrived(descriptor: int, name: str, stop: threading.Event) -> bytes:
    """Wait for some bytes, and say so if that takes long. Return none at the end or on `stop`."""
    deadline = time.monotonic() + _STALL_SECONDS
    while not stop.is_set():
        if select.select([descriptor], [], [], _POLL_SECONDS)[0]:
            return os.read(descriptor, _BYTES_AT_ONCE)
        if time.monotonic() > deadline:
            log.warning("no audio has come from %s for %d s; still waiting", name, _STALL_SECONDS)
            deadline = np.inf
    return b""


def _check(audio: PipedAudio, name: str, options: ListenOptions) -> None:
    if audio.rate not in _RATES:
        raise NoiseCompError(f"{name} has an impossible sample rate of {audio.rate} Hz.")
    if options.sample_rate not in (0, audio.rate):
        raise NoiseCompError(
            f"the header of {name} says {audio.rate} Hz, and --sample-rate {options.sample_rate}. "
            "Leave that out: it is for raw samples."
        )
    if options.audio_channel >= audio.channels:
        raise NoiseCompError(f"{name} has no channel {options.audio_channel}; they count from 0.")
    if not (audio.is_wav or options.sample_rate):
        log.info("%s has no WAV header; taking it as 16-bit mono at %d Hz", name, audio.rate)


def _one_channel(audio: PipedAudio, name: str, channel: int) -> Iterator[Array]:
    for block in audio.blocks():
        if not (np.abs(block) <= _LOUDEST).all():
            raise NoiseCompError(f"{name} holds NaN, or samples far beyond full scale.")
        yield block.mean(axis=1) if channel < 0 else block[:, channel]
