"""This module makes the demo's corpus of noisy talks with imperfect transcripts, and aligns it."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kaldi_noisecomp.alignment.options import AlignOptions
from kaldi_noisecomp.alignment.review.doubts import is_doubtful
from kaldi_noisecomp.experiments.mixing import Mixer
from kaldi_noisecomp.experiments.options import MixingOptions
from kaldi_noisecomp.io.audio.samples import FULL_SCALE, AudioSpan, encode_wav
from kaldi_noisecomp.io.files.outputs import Outputs
from kaldi_noisecomp.io.files.text import fields, read_keyed_lines
from kaldi_noisecomp.tasks.align import align
from kaldi_noisecomp.tasks.request import Request

from .experiment import DATA, lines_of

CORPUS, DICTIONARY, MODEL, ALIGNED = "corpus", "dictionary.txt", "model", "aligned"

_LINES_IN_A_TALK = 6


class _Talk(NamedTuple):
    """A talk joins some lines of one voice. Its transcript may have a mistake of each kind.

    Attributes:
        wrong_line: The line, from 0, whose middle word the transcript has wrong.
        missing_line: The line that the transcript lacks.
        extra_line: The line before which the transcript has one that nobody says.
    """

    voice: str
    noise: MixingOptions
    wrong_line: int | None = None
    missing_line: int | None = None
    extra_line: int | None = None


_TALKS = {
    "anna/anna_1": _Talk(
        "f3", MixingOptions("pink", "10"), wrong_line=0, extra_line=1, missing_line=2
    ),
    "ben/ben_1": _Talk("m3", MixingOptions("white", "10"), wrong_line=3),
    "carl/carl_1": _Talk("m7", MixingOptions("pink", "15")),
}
_EXTRA_LINE = "SEVEN SEVEN ZERO THREE"


def command_for(out: Path) -> str:
    """Return the shell command that does what `align_demo` does."""
    paths = (str(out / name) for name in (CORPUS, DICTIONARY, MODEL, ALIGNED))
    return shlex.join(["kaldi-noisecomp", "align", "--review", "true", *paths])


def write_alignment_inputs(out: Path) -> None:
    """Write a folder of audio with transcripts, a dictionary and a model, as a user would have."""
    said = {key: fields(line.value) for key, line in read_keyed_lines(DATA / "text").items()}
    with Outputs() as outputs:
        outputs.claim(out, is_shared=True)
        for name, talk in _TALKS.items():
            keys = lines_of(talk.voice, _LINES_IN_A_TALK)
            outputs.write(out / CORPUS / f"{name}.wav", _noisy_wav(keys, talk.noise))
            outputs.write(out / CORPUS / f"{name}.txt", _transcript([said[k] for k in keys], talk))
        outputs.write(out / DICTIONARY, (DATA / "lexicon.txt").read_bytes())
        outputs.write(out / CORPUS / "conf" / "mfcc.conf", (DATA / "mfcc.conf").read_bytes())
        for file in filter(Path.is_file, (DATA / "model").rglob("*")):
            outputs.write(out / MODEL / file.relative_to(DATA / "model"), file.read_bytes())


def align_demo(out: Path) -> str:
    """Write the inputs under `out`, align them with a review page, and say what was found."""
    write_alignment_inputs(out)
    paths = {"data-dir": out / CORPUS, "lang": out / DICTIONARY, "model-dir": out / MODEL}
    options = AlignOptions(review=True)
    result = align(Request.for_aligning(paths), out / DICTIONARY, out / ALIGNED, options)
    lines = ["Noisy recordings, aligned with transcripts into which mistakes were put", ""]
    for key, words in result.words.items():
        found = [
            (
                word.start or 0,
                f"'{word.word}' is doubtful, with a confidence of {word.confidence:.2f}",
            )
            for word in words
            if is_doubtful(word)
        ]
        for _, start, end, _, skipped in result.differences.get(key, []):
            unspoken = f"nobody says '{' '.join(skipped)}'"
            found.append(
                (
                    start,
                    unspoken
                    if skipped
                    else f"{end - start:.1f} s of speech are not in the transcript",
                )
            )
        lines += [f"{key:8}{start:5.1f} s  {what}" for start, what in sorted(found)]
        if not found:
            lines.append(f"{key:17}{result.failed.get(key, 'nothing is in doubt')}")
    return "\n".join(lines)


def _noisy_wav(keys: list[str], noise: MixingOptions) -> bytes:
    rates, parts = zip(
        *(AudioSpan(str(DATA / "audio" / f"{k}.flac")).read() for k in keys), strict=True
    )
    samples, *_ = Mixer(noise).mix(keys[0], np.concatenate(parts), rates[0])
    return encode_wav(samples * min(1, (FULL_SCALE - 1) / np.abs(samples).max()), rates[0])


def _transcript(said: list[list[str]], talk: _Talk) -> str:
    lines = []
    for number, words in enumerate(said):
        if number == talk.extra_line:
            lines.append(_EXTRA_LINE)
        if number == talk.wrong_line:
            middle = len(words) // 2
            words = [
                *words[:middle],
                "SIX" if words[middle] != "SIX" else "ONE",
                *words[middle + 1 :],
            ]
        if number != talk.missing_line:
            lines.append(" ".join(words))
    return "".join(f"{line.lower()}\n" for line in lines)
