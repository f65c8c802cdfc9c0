"""This module recognises one source as it arrives, until it ends or a signal comes."""

from __future__ import annotations

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kaldi_noisecomp.base.errors import NoiseCompError
from kaldi_noisecomp.decoding.live.shared import Shared
from kaldi_noisecomp.decoding.live.stream import CheckedStream
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.model.features.live import check_live_audio
from kaldi_noisecomp.tasks.options import ListenOptions

from .source import open_source
from .views import JsonLines, RunningText

log = logging.getLogger(__name__)


def listen(shared: Shared, source: str, options: ListenOptions) -> None:
    """Show the source's results. However it ends, give the last one and save the speaker."""
    check_live_audio(shared.front_end)
    speaker = Path(options.speaker) if options.speaker else None
    if speaker:
        with Outputs(is_recorded=False) as outputs:
            outputs.check(speaker)
    view = RunningText() if sys.stdout.isatty() and not options.json else JsonLines()
    model_rate = int(shared.front_end.config.sample_rate)
    with _stops_put_off() as stop, open_source(source, options, model_rate, stop) as (rate, blocks):
        _tell_of_rate(rate, model_rate)
        stream = CheckedStream(shared, rate)
        if speaker and os.path.exists(speaker) and os.path.getsize(speaker):
            stream.restore(speaker)
        log.info("listening")
        try:
            for samples in blocks:
                view.show(stream.accept_audio(samples), stream.noise_db)
        finally:
            last = stream.finish()
            if speaker and stream.seconds:
                stream.save(speaker)
            if stream.seconds or stop.is_set():
                view.show(last, stream.noise_db)
            view.close()
    if not stream.seconds:
        raise NoiseCompError("the source held no audio. See whether its recorder is running.")
    if not len(stream.listener.follower.memory.tags):
        log.warning("the audio held no sound. See whether the microphone is muted")


def _tell_of_rate(rate: int, model_rate: int) -> None:
    if rate > model_rate:
        log.info("resampling from %d to the model's %d Hz", rate, model_rate)
    elif rate < model_rate:
        log.warning(
            "the audio has %d Hz and the model %d, so its upper bands are empty, which costs words",
            rate,
            model_rate,
        )


@contextmanager
def _stops_put_off() -> Iterator[threading.Event]:
    """Turn the first stopping signal into an event, and raise it again after the block.

    A step is then never left half done. A second signal acts at once.
    """
    stop, caught = threading.Event(), []
    every = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = {n: signal.getsignal(n) for n in every if signal.getsignal(n) != signal.SIG_IGN}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def note(number: int, _: object) -> None:
        caught.append(number)
        stop.set()
        restore()

    for number in before:
        signal.signal(number, note)
    try:
        yield stop
    finally:
        restore()
    if caught:
        signal.raise_signal(caught[0])
