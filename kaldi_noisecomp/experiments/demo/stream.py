"""This module makes the demo's stream, whose noise changes, and recognises it as live audio."""

from __future__ import annotations

import shlex
from pathlib import Path

import numpy as np

from kaldi_noisecomp.base.arrays import Array, blocks
from kaldi_noisecomp.compensation.config import JobConfig, TrackingOptions
from kaldi_noisecomp.decoding.live.stream import CheckedStream
from kaldi_noisecomp.decoding.options import LiveOptions
from kaldi_noisecomp.decoding.text.wer import compute_wer
from kaldi_noisecomp.experiments.mixing import Mixer
from kaldi_noisecomp.experiments.options import MixingOptions
from kaldi_noisecomp.io.audio.samples import FULL_SCALE, AudioSpan, encode_wav
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import fields, read_keyed_lines
from kaldi_noisecomp.tasks.listening.loading import load_for_streams

from .alignment import CORPUS, MODEL
from .experiment import DATA, lines_of

STREAM = "stream.wav"

_VOICE, _LINES_IN_A_NOISE, _PAUSE_SECONDS, _CHUNK_SECONDS = "m7", 2, 0.8, 0.1
_NOISES = (("pink", "30"), ("white", "12"), ("pink", "8"), ("pink", "30"))


def stream_command(out: Path) -> str:
    """Return the shell command that does what `listen_demo` does."""
    paths = out / CORPUS / "conf/mfcc.conf", out / MODEL / "graph", out / STREAM
    return shlex.join(["kaldi-noisecomp", "listen", "--mfcc-config", *map(str, paths)])


def changing_stream() -> tuple[int, Array, list[str]]:
    """Return the rate and the samples of one voice in one noise after another, and its words."""
    keys, parts = lines_of(_VOICE, _LINES_IN_A_NOISE * len(_NOISES)), []
    for span, noise in zip(blocks(len(keys), _LINES_IN_A_NOISE), _NOISES, strict=True):
        lines = [AudioSpan(str(DATA / "audio" / f"{key}.flac")).read() for key in keys[span]]
        rate = lines[0][0]
        speech = np.concatenate(
            [np.pad(line, (0, int(_PAUSE_SECONDS * rate))) for _, line in lines]
        )
        parts.append(Mixer(MixingOptions(*noise)).mix(keys[span.start], speech, rate)[0])
    samples, text = np.concatenate(parts), read_keyed_lines(DATA / "text")
    samples = np.rint(samples * min(1, 0.9 * FULL_SCALE / np.abs(samples).max()))
    return rate, samples, [word for key in keys for word in fields(text[key].value)]


def listen_demo(out: Path) -> str:
    """Write the stream under `out`, recognise it with and without adapting, and say how it went."""
    rate, samples, said = changing_stream()
    with Outputs() as outputs:
        outputs.claim(out, is_shared=True)
        outputs.write(out / STREAM, encode_wav(samples, rate))
    adapted, unadapted = (_heard(samples, rate, method) for method in ("vts", "none"))
    ours, plain = (
        compute_wer({"": said}, {"": " ".join(text for *_, text in heard).split()}, ()).errors[""]
        for heard in (adapted, unadapted)
    )
    lines = (f"{start:5.1f} s  noise {noise:3.0f} dB  {text}" for start, noise, text in adapted)
    summary = f"{ours} errors in {len(said)} words, where the unadapted model makes {plain}"
    return "\n".join(["A live stream whose noise changes three times", "", *lines, summary])


def _heard(samples: Array, rate: int, method: str) -> list[tuple[float, float, str]]:
    """Return each utterance's start, the noise's level while it was spoken, and its words."""
    values = {"method": method, "mfcc-config": str(DATA / "mfcc.conf"), "live": True}
    config = JobConfig.from_mapping(values, TrackingOptions)
    shared = load_for_streams(DATA / "model", DATA / "model/graph", config, LiveOptions())
    stream, results, levels = CheckedStream(shared, rate), [], []
    for span in blocks(len(samples), int(_CHUNK_SECONDS * rate)):
        results += stream.accept_audio(samples[span])
        levels.append(stream.noise_db or 0)
    finals = [one for one in [*results, *stream.finish()] if one.is_final and one.words]
    return [
        (one.words[0].start, levels[int(one.words[-1].start / _CHUNK_SECONDS)], one.text)
        for one in finals
    ]
